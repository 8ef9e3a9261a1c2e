# The paper's five light levels and three kinds of motion, with the simulator's own camera.
defaults:
  - simulated

people: 10
conditions: [L1, L2, L3, L4, L5, M1, M2, M3]
duration_s: 60.0
seed: 1
camera: null
