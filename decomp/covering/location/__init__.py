"""The general location model: nearest assignment, staff, weights, and distance as the objective."""
