name: pos
options: {tolerance: 0.3}
