defaults:
  - simulated

people: 4
duration_s: 40.0
