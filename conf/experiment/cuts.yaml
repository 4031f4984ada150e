# @package _global_
# Table 2 of the paper: edges cut and rows relaxed for both graphs. With no time, a run only partitions.
defaults:
  - override /method: lagclus
time_limit: 0
hydra:
  sweeper:
    params:
      instance: >-
        '30_3_0_0_85', '324_20_0_2_85', '818_20_1_41_85'
      method.graph: covering,conflict
      clusters: 2,5,10,20
