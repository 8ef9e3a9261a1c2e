defaults:
  - simulated

people: 3
conditions: [L4]
duration_s: 12.0
camera: {width: 160, height: 128}
