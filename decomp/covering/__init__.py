"""The probabilistic maximal covering location-allocation problem (PMCLAP)."""
