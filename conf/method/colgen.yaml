# Dantzig-Wolfe column generation on the clusters.
defaults:
  - parameters/clustering@clustering
  - parameters/master@master
  - parameters/steps@steps
  - parameters/heuristics@heuristics
  - parameters/model@model
  - _self_
name: colgen
warm_start: true      # false starts from zero multipliers, with no LagClus first
lagclus_iterations: 5 # steps of LagClus that give the first centre and columns
stabilisation: auto   # none, wentges, boxstep, or auto for what suits the cost of a round
smoothing: 0.8        # weight of the best multipliers against the duals of the master, 0 to 0.99
tighten: true         # clusters chosen for the bound; false gives the relaxation of the paper
partitioner: metis    # or louvain
edge_weights: none    # or shared_points: an edge weighs as many points as its two sites share
max_iterations: null
