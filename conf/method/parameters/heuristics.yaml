# method.heuristics.NAME. decomp.HeuristicParameters explains each, in docs/reference.md.
search_share: 0.25
repair_share: 0.1
