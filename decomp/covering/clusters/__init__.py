"""Clusters chosen and strengthened for the bound: where to cut, how to price one, and which to keep."""
