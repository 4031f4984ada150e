# @package _global_
# LagClus as in the paper: from zero multipliers, with Polyak steps.
defaults:
  - override /method: lagclus
method:
  warm_start: false
  step_rule: polyak
