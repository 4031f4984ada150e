"""Showing any problem's outcome: summaries, progress, pages and sweeps."""
