"""Clusters of sites that are strengthened for the bound: the engine chooses them, and these price them."""
