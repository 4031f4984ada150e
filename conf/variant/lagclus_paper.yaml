# @package _global_
# The relaxation of the paper, from the site-level multipliers.
defaults:
  - override /method: lagclus
method:
  tighten: false
