"""Files with shapes, and coordinate systems. Each layer is read as a table with coordinates."""
