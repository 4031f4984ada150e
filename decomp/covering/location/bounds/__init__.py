"""Bounds on the location model: a block a site, clusters, the compact model, and enumeration."""
