name: green
options: {tolerance: 0.3}
