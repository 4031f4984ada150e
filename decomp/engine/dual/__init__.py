"""The two ways to optimise the multipliers: the subgradient method and column generation."""
