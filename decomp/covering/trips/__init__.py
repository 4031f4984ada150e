"""Shortening the trips of a plan, with its centres and the number served kept."""
