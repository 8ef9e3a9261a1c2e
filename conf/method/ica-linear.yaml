defaults:
  - /model@_global_.model: ica_linear
  - _self_

name: ica-linear
options: {}
