"""Solving the blocks of a decomposition at given multipliers."""
