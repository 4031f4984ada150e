# Whatever closes the gap soonest.
defaults:
  - parameters/scheduler@scheduler
  - parameters/clustering@clustering
  - parameters/master@master
  - parameters/tree@tree
  - parameters/cuts@cuts
  - parameters/paths@paths
  - parameters/steps@steps
  - parameters/heuristics@heuristics
  - parameters/model@model
  - _self_
name: auto
