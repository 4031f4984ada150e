"""From .lp, .mps and .dec files to a model."""
