"""Models from modelling libraries: copying them, and loading a solution back. Each is imported on use."""
