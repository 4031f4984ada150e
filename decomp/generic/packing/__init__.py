"""Blocks of a known shape: 0-1 items in a knapsack, some of them in conflict, behind an opening variable."""
