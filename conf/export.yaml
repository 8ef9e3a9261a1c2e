defaults:
  - _self_
  - shared/hydra
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

output_dir: outputs/export/${now:%Y-%m-%d_%H-%M-%S}
model_name: null  # given as model=...: vitamon-lite (the default), vitamon, ica-knn or ica-linear; or a trained model's folder
model_dir: null  # a trained model's folder; null: the shipped weights
formats: null  # [onnx], [tflite] or both; null: both, or ONNX alone without the extra `tflite`
quantize: false  # 8-bit weights
streaming: false  # vitamon-lite in the form that carries its state from call to call
