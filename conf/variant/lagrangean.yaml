# @package _global_
# Lagrangean relaxation with the steps of the paper.
defaults:
  - override /method: lagrangean
method:
  step_rule: polyak
