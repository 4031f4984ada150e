"""Pricing the paths of a graph with resources (Sadykov, Uchoa and Pessoa, 2021)."""
