"""What steers and stops a run: its clock, its incumbent and bounds, and the scheduler of its work."""
