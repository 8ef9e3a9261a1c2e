name: neurokit
options: {}
