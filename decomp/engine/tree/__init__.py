"""From the master's fractional solution to whole ones: branching and diving."""
