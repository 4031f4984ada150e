"""What bounds are proved on: the compact model, a knapsack a site, and clusters."""
