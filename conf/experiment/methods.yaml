# @package _global_
# Tables 3 to 5 of the paper, on a subset of its cases.
time_limit: 25
short_trips: false
hydra:
  sweeper:
    params:
      instance: >-
        '30_3_0_0_85', '30_2_0_2_85', '30_7_1_40_85', '30_5_1_42_85', '324_10_0_1_95', '324_20_0_2_85',
        '324_20_1_41_85', '818_20_1_41_85', '818_50_0_2_85'
      variant: lp,mip,lagrangean,lagclus_conflict,lagclus_cold,lagclus_paper,lagclus_warm,colgen
