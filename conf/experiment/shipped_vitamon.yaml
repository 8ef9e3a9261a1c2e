# @package _global_
# Makes vitamon/weights/vitamon.
defaults:
  - override /data: simulated_varied

protocol: {test_share: 0.04}
validation_share: 0.04
model:
  phase1: {steps: 6000, batch_size: 128, learning_rate: 0.003}
  phase2: {steps: 7000, batch_size: 128, learning_rate: 0.004}
