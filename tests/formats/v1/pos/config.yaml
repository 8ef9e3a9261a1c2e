output_dir: pos
seed: 0
validation_share: 0.1
gate: true
retrain: true
model_dir: null
fold: null
contrast: null
intermittent: null
compare: null
schema: 1
cache_dir: null
workers: null
picture: face32
detector: null
max_offset_s: 30.0
data:
  _target_: vitamon.io.manifest.read_manifest
  path: study/study.csv
method:
  name: pos
  options:
    tolerance: 0.3
protocol:
  name: loso
  _target_: vitamon.evaluation.splits.loso
  _partial_: true
trainer:
  accelerator: auto
  devices: 1
  strategy: null
  precision: 32-true
  loader_workers: 0
  step_limit: null
