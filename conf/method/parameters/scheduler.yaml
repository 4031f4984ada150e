# method.scheduler.NAME. decomp.SchedulerParameters explains each, in docs/reference.md.
first_turn: 0.05
longest_turn: 1.0
progress_bonus: 5.0
progress_memory: 0.7
