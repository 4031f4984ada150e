# @package _global_
# LagClus with its defaults.
defaults:
  - override /method: lagclus
