# @package _global_
# The linear relaxation of the model as the paper writes it.
defaults:
  - override /method: lp
method:
  formulation: paper
time_limit: 120  # a relaxation that is stopped gives no bound
