"""Searching any model for solutions: a first one, and better ones in neighbourhoods of the best."""
