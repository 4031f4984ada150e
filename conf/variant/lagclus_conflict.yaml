# @package _global_
# The baseline of the paper: the same on the conflict graph.
defaults:
  - override /method: lagclus
method:
  graph: conflict
  warm_start: false
  step_rule: polyak
