"""Models in .lp and .mps files, their .dec files, and their solutions."""
