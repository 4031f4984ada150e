"""What the algorithms work on: programs, decompositions, columns and partitions."""
