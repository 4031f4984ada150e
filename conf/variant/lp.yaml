# @package _global_
# The linear relaxation of the model as the paper writes it.
defaults:
  - override /method: lp
method:
  formulation: paper
