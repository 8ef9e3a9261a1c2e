defaults:
  - _self_
  - shared/hydra
  - shared/study
  - data: manifest
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

output_dir: outputs/check/${now:%Y-%m-%d_%H-%M-%S}
