"""Searching for good plans of the location model."""
