# Column generation in a tree: on a block a site, unless clusters or partition is given.
defaults:
  - parameters/master@master
  - parameters/tree@tree
  - parameters/cuts@cuts
  - parameters/paths@paths
  - parameters/steps@steps
  - parameters/heuristics@heuristics
  - parameters/model@model
  - _self_
name: branch_price
stabilisation: auto   # none, wentges, boxstep, or auto for the last two together
smoothing: 0.8        # weight of the best multipliers against the duals of the master, 0 to 0.99
max_iterations: null  # nodes
