"""What `decomp` exports for running and checking, and the one place that chooses a kind of problem."""
