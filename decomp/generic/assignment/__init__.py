"""Models that give items to packing blocks: a local search for them, cuts, and sums to branch on."""
