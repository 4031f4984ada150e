"""From the master's fractional solution to integer ones: branching, cuts and primal heuristics."""
