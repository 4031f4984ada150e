# method.heuristics.NAME. decomp.HeuristicParameters explains each, in docs/reference.md.
search_share: 0.25
repair_share: 0.1
user_seconds: 1.0
user_gap: 0.003
