"""Solving one linear or integer program, and knowing how far the answer can be believed."""
