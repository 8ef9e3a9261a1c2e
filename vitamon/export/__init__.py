"""ONNX and TFLite graphs and bundles."""
