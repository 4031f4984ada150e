# @package _global_
# SCIP on the model as the paper writes it.
defaults:
  - override /method: mip
method:
  formulation: paper
