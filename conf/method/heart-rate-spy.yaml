name: heart-rate-spy
options: {}
