# method.cuts.NAME. decomp.CutParameters explains each, in docs/reference.md.
robust_gain: 0.02
root_gain: 0.015
node_gain: 0.03
patience: 2
subset_rounds: 100
subset_cuts: 80
cuts_per_item: 8
five_rows: 3.0
least_violation: 0.02
most_subsets: 500
slow_pricing: 0.3
listing_share: 0.3
listing_delay: 8.0
listing_nodes: 20
enumerated_nodes: 500
