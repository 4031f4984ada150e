# Lagrangean relaxation with a block a site.
defaults:
  - parameters/steps@steps
  - parameters/heuristics@heuristics
  - parameters/model@model
  - _self_
name: lagrangean
step_rule: volume     # polyak: the step of the paper, halved when the bound stalls; or adaptive
step_factor: null     # the first factor; 0.1, and for polyak 2 (0.5 from a warm start)
patience: null        # steps without a better bound before the factor shrinks; 30, or 120 for polyak
target: null          # a known objective value to size the steps by; else the best plan found
max_iterations: null
