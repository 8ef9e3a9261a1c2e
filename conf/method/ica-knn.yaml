defaults:
  - /model@_global_.model: ica_knn
  - _self_

name: ica-knn
options: {}
