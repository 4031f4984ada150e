# method.tree.NAME. decomp.TreeParameters explains each, in docs/reference.md.
tailing_off: 0.03
plunge: 0.2
root_cut_rounds: 30
node_cut_rounds: 1
strong_branching_candidates: 20
strong_branching_pivots: 25
priced_candidates: 3
priced_iterations: 4
aspiration: 4.0
dive_share: 0.1
dive_discrepancy: 2
dive_backtracks: 4
wide_gap: 0.05
lagrangean_steps: 40
lagrangean_factor: 0.08
