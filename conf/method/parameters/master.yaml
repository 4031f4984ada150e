# method.master.NAME. decomp.MasterParameters explains each, in docs/reference.md.
boxstep_width: 0.02
boxstep_growth: 4.0
boxstep_shrink: 0.5
boxstep_decay: 0.9
trusted_gain: 0.25
smoothing_step: 0.1
max_age: 12
pool_entries: 50000
dense_rows: 1000
