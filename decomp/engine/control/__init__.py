"""What steers and stops a run: its clock, its record, and the turns that strategies take."""
