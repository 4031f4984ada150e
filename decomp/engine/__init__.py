"""Blocks, coupling rows and columns. The engine always maximises and knows no problem by name."""
