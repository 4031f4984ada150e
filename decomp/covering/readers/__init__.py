"""From names, files and data frames to an instance, a partition or a plan."""
