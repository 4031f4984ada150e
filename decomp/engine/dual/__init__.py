"""Moving the multipliers to lower the bound: by subgradient steps, or by column generation."""
