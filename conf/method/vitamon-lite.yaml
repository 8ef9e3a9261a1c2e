defaults:
  - /model@_global_.model: vitamon_lite
  - _self_

name: vitamon-lite
options: {}
