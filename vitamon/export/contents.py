"""What goes into a bundle: its graphs, a recording to test them on, and how to use them."""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import torch

from vitamon.export.decoder import Decoder
from vitamon.export.onnx_graph import GraphSpec
from vitamon.methods.base import Method
from vitamon.records import Array, Clip
from vitamon.simulator.camera import Camera
from vitamon.simulator.recording import Setting, draw_person, film
from vitamon.simulator.rhythm import Heart
from vitamon.simulator.traces import simulate_trace
from vitamon.vision.extract import load_clip

FACE_BOX = "the square of a frontal face detector, from mid-forehead to chin, tracked to a fraction of a pixel"


@dataclass(frozen=True)
class Contents:
    """Each graph's example inputs are its test vector. `clip` is simulated.

    `more_vectors` adds to the pipeline vectors, from the method that the bundle holds.
    """

    graphs: list[GraphSpec]
    clip: Clip
    frame_rate_hz: float
    layouts: dict[str, str]
    preprocessing: dict[str, Any]
    decoding: dict[str, Any]
    decoders: Sequence[Decoder] = ()
    more_vectors: Callable[[Method], dict[str, Array]] | None = None


def with_inputs(spec: GraphSpec, *inputs: Array) -> GraphSpec:
    return replace(spec, inputs={name: torch.tensor(x).float() for name, x in zip(spec.inputs, inputs, strict=True)})


def example_trace(duration_s: float, regions: int) -> Clip:
    rng = np.random.default_rng(0)
    clip = simulate_trace(
        rng, "face", duration_s, regions=regions, heart=Heart(72, 45), rate_hz=30, noise=0.15, faults=False
    ).clip
    # Rounded, so that the test vectors compress.
    return replace(clip, regions=np.round(clip.regions * 64) / 64)


def example_video(duration_s: float, view: str) -> Clip:
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as scratch:
        video = Path(scratch) / "face.mp4"
        film(rng, draw_person(rng, "light"), Setting(lux=1000, camera=Camera(quality=8)), duration_s, video)
        return load_clip(video, source="face", wanted=[view])
