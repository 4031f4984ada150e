"""Solving the blocks: one by one in SCIP, or as knapsacks."""
