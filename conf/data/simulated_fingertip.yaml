defaults:
  - simulated

people: 30
conditions: [finger-steady, finger-pressure]
duration_s: 30.0
seed: 200
camera: {width: 96, height: 64}
