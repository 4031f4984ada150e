"""Summaries, progress, tables, plots and pages."""
