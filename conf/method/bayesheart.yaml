defaults:
  - /model@_global_.model: bayesheart
  - _self_

name: bayesheart
options: {channel: luma, recover_after: 3, averaged: 8}
