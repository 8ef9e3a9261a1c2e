# @package _global_
# Goes on from shipped_lite's model, with many more photographs, to make vitamon/weights/vitamon-lite.
defaults:
  - shipped_lite

data: {people: 200, conditions: [varied, varied-photo], seed: 101}
model:
  init: ???
  schedule: {steps: 1000, learning_rate: 0.0015}
