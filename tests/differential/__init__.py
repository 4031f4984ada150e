"""Every method against answers that share no code with the package. `make soak` runs thousands of cases."""
