# Lagrangean relaxation with clusters.
defaults:
  - parameters/clustering@clustering
  - parameters/steps@steps
  - parameters/heuristics@heuristics
  - parameters/model@model
  - _self_
name: lagclus
graph: covering       # or conflict: the baseline of the paper
warm_start: true      # false starts from zero multipliers
tighten: true         # clusters chosen for the bound; false gives the relaxation of the paper
partitioner: metis    # or louvain
edge_weights: none    # or shared_points: an edge weighs as many points as its two sites share
step_rule: volume     # polyak: the step of the paper, halved when the bound stalls; or adaptive
step_factor: null     # the first factor; 0.1 (0.01 from a warm start), and for polyak 2 (0.5 from a warm start)
patience: null        # steps without a better bound before the factor shrinks; 8
target: null          # a known objective value to size the steps by; else the best plan found
max_iterations: null
