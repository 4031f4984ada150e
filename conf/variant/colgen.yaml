# @package _global_
# Column generation with its defaults.
defaults:
  - override /method: colgen
