# Every option, with its default. docs/options.md explains them.
defaults:
  - _self_
  - method: auto
  - queue: default
  - experiment: null
  - variant: null
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

instance: town
p: null
target: null
budget: null
radius: null
sites: null
distances: null
existing: []
objective: coverage
assign: planned
staff: null
baseline: null
unit: null
dec: null

queue:
  kind: null
  max_length: null
  max_minutes: null
  probability: null
  service_rate: null
  visit_rate: null
  servers: null
  capacity: null

columns:
  id: null
  demand: null
  weight: null
  group: null
  x: null
  y: null
  lat: null
  lon: null
  shape: null
  name: null
  site_id: null
  row_id: null
  cost: null
  existing: null
  capacity: null
  servers: null
  service_rate: null
  point: null
  site: null
  distance: null
decimal: null
encoding: null
crs: null
no_route: null
symmetric: null

clusters: null
partition: null
multipliers: null
start: null
time_limit: 60
gap: 0
workers: null
pricing: threads
seed: 0
short_trips: true
log: false

centres: []
plan: null
simulate: false
export: null

hydra:
  job:
    name: decomp
  run:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S.%f}
  sweep:
    dir: multirun/${now:%Y-%m-%d}/${now:%H-%M-%S.%f}
  callbacks:
    sweep:
      _target_: decomp.__main__.SweepWatcher
