# method.steps.NAME. decomp.StepParameters explains each, in docs/reference.md.
polyak_shrink: 0.5
volume_shrink: 0.66
volume_growth: 1.1
average_weight: 0.1
final_factor: 0.001
