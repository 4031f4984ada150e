"""Benders decomposition (Benders, 1962), for blocks that only a few linking variables hold together."""
