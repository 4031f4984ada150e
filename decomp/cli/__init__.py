"""The command line, apart from Hydra itself."""
