"""8-bit weights. Arithmetic stays in float32, since the pulse is a thousandth of the signal.

The weights are first rounded in torch to the very grid that both converters use, so that a quantised
bundle can be checked against torch as strictly as any other.
"""

import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper
from torch import nn

# Smaller tensors save nothing worth having, and include the fixed colour mixes and filters.
LEAST_ELEMENTS = 1024


def round_weights(module: nn.Module) -> None:
    """Symmetric, with a scale for each output channel."""
    with torch.no_grad():
        for layer in module.modules():
            if isinstance(layer, nn.Conv1d | nn.Conv2d) and layer.weight.numel() >= LEAST_ELEMENTS:
                scale = layer.weight.abs().amax(dim=tuple(range(1, layer.weight.ndim)), keepdim=True) / 127
                layer.weight.copy_((layer.weight / scale.clamp(min=1e-30)).round() * scale)


def quantize_onnx(content: bytes) -> bytes:
    model = onnx.load_from_string(content)
    graph = model.graph
    kernels = {node.input[1] for node in graph.node if node.op_type == "Conv"}
    for tensor in [t for t in graph.initializer if t.name in kernels and np.prod(t.dims) >= LEAST_ELEMENTS]:
        name, weights = tensor.name, numpy_helper.to_array(tensor)
        scale = np.abs(weights).max(axis=tuple(range(1, weights.ndim)), keepdims=True).clip(1e-30) / np.float32(127)
        tensor.CopyFrom(numpy_helper.from_array(np.round(weights / scale).astype(np.int8), f"{name}.q"))
        graph.initializer.append(numpy_helper.from_array(scale, f"{name}.s"))
        # Cast and Mul fold into plain weights on loading, where DequantizeLinear would run at every call.
        graph.node.insert(0, helper.make_node("Mul", [f"{name}.f", f"{name}.s"], [name]))
        graph.node.insert(0, helper.make_node("Cast", [f"{name}.q"], [f"{name}.f"], to=onnx.TensorProto.FLOAT))
    return model.SerializeToString()


def quantize_tflite(content: bytes) -> bytes:
    from ai_edge_quantizer import qtyping, quantizer

    converter = quantizer.Quantizer(bytearray(content))
    weights = qtyping.TensorQuantizationConfig(8, symmetric=True, granularity=qtyping.QuantGranularity.CHANNELWISE)
    config = qtyping.OpQuantizationConfig(
        weight_tensor_config=weights,
        compute_precision=qtyping.ComputePrecision.FLOAT,
        explicit_dequantize=True,
        min_weight_elements=LEAST_ELEMENTS,
    )
    for operation in (qtyping.TFLOperationName.CONV_2D, qtyping.TFLOperationName.FULLY_CONNECTED):
        converter.update_quantization_recipe(".*", operation, config)
    return bytes(converter.quantize().quantized_model)
