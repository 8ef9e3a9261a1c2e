# @package _global_
# Runs write only to output_dir, so Hydra's own folders and logs are turned off.
hydra:
  run:
    dir: .
  sweep:
    dir: multirun/${now:%Y-%m-%d_%H-%M-%S}
  output_subdir: null
  job:
    chdir: false
    name: vitamon
  help:
    template: |
      Give settings as key=value, and choose among these groups as group=option:

      $APP_CONFIG_GROUPS
      The settings, as they stand (docs/training.md explains them):

      $CONFIG
