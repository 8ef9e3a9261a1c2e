# @package _global_
# Runs every step within a minute, and learns next to nothing.
defaults:
  - override /data: simulated_smoke

trainer: {step_limit: 8}
