# method.model.NAME. decomp.ModelParameters explains each, in docs/reference.md.
diagram_states: 400000000
unsplit_states: 30000000
neighbourhood_effort: 0.05
neighbourhood_growth: 0.05
neighbourhood_nodes: 200
rounding_looks: 20
first_stage: 0.2
large_master: 500
leading_share: 5.0
trailing_share: 0.1
search_share: 0.5
benders_rounds: 50
