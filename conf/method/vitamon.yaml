defaults:
  - /model@_global_.model: vitamon
  - _self_

name: vitamon
options: {phases: 2}
