# method.clustering.NAME. decomp.ClusterParameters explains each, in docs/reference.md.
effort: 0.3
effort_growth: 1.15
size: 500.0
resizing: 0.3
noise: 0.3
min_loss: 1.0
unsplit_effort: 1.0
unsplit_share: 0.1
leading_share: 4.0
choosing_share: 0.4
round_share: 0.01
tree_nodes: 3000
plunge_share: 0.15
branching_candidates: 16
branching_pivots: 20
tailing_off: 0.01
