# @package _global_
# VitaMon as published: the whole frame at 224 px, labelled from the R-peak. For a GPU.
picture: frame224
model:
  label: r_peak
  phase1: {steps: 20000, batch_size: 32, learning_rate: 0.002}
  phase2: {steps: 10000, batch_size: 32, learning_rate: 0.002}
