defaults:
  - ica_knn

method: ica-linear
