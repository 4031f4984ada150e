"""Checking a saved run with no trust in the solver. Nothing here uses SCIP, a kernel or the engine."""
