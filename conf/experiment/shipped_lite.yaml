# @package _global_
# The first of the two steps that make vitamon/weights/vitamon-lite.
defaults:
  - lite_scratch
  - override /data: simulated_varied

protocol: {test_share: 0.03}
validation_share: 0.07
trainer: {precision: bf16-mixed}
model:
  schedule: {steps: 9000}
