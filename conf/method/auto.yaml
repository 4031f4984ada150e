# Whatever closes the gap soonest.
defaults:
  - parameters/scheduler@scheduler
  - parameters/clustering@clustering
  - parameters/master@master
  - parameters/tree@tree
  - parameters/steps@steps
  - parameters/heuristics@heuristics
  - _self_
name: auto
