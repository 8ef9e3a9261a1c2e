# A short fine-tuning of the shipped weights. To start from nothing, see experiment=lite_scratch.
_target_: vitamon.training.lite.LiteRecipe
init: shipped  # null, shipped, or a trained model's folder
width: 48
simulated_share: 0.4  # of each batch, from the trace simulator
calibration_traces: 150
schedule:
  _target_: vitamon.training.recipe.Schedule
  steps: 120
  batch_size: 16
  learning_rate: 0.0004
