"""A face in motion, with blood flowing through it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from vitamon.records import Array, Curve
from vitamon.simulator.breathing import Breathing
from vitamon.simulator.faces import Face, mottle, oval
from vitamon.simulator.noise import bursts, drift, log_uniform, narrowband, wobble
from vitamon.simulator.rhythm import effort

# How strongly red, green and blue follow the pulse (de Haan and van Leest, 2014), relative to green.
SIGNATURE = np.array([0.43, 1.0, 0.69])
JAW_TO_FOREHEAD_S = 0.037
MOTIONS = ("still", "speaking", "turning", "handheld")
RIDES = ("vehicle", "cycling")
_PEDAL_HZ = (0.8, 1.3)
# A (height, width, 3) picture, and how much of it each frame has.
Layer = tuple[Array, Array]


@dataclass(frozen=True)
class Perfusion:
    """`strength` is the RMS pulse of well-supplied skin, as a share of its green."""

    strength: float
    signature: Array
    jaw_to_forehead_s: float


class Shot(NamedTuple):
    """What happens to a real face while it is filmed. `shaken` is a hand-held camera.

    `gains` and `glow` are (frames, 3): the light on everything, and the share more that falls on the face.
    """

    perfusion: Perfusion
    pulse: Curve
    shaken: bool
    time_s: Array
    gains: Array
    glow: Array


@dataclass(frozen=True)
class _Movement:
    """Per frame. `head` and `view` are (frames, 4): shift across and down in face sides, growth, roll."""

    head: Array
    view: Array
    yaw: Array
    jaw: Array
    blink: Array


def handheld(rng: Generator, count: int, rate_hz: float) -> Array:
    """(frames, 4) the view's shift, growth and roll."""
    view = rng.uniform(0.02, 0.045) * drift(rng, count, rate_hz, 0.2, 1.7, (4,)) * [1, 1, 0.5, 0.5]
    view[:, :2] += 0.001 * rng.standard_normal((count, 2))
    return view


def _movement(rng: Generator, motion: str, time_s: Array, pulse: Curve, breathing: Breathing | None) -> _Movement:
    count, rate_hz = len(time_s), (len(time_s) - 1) / time_s[-1]
    unrest = log_uniform(rng, 0.002, 0.01)
    head = unrest * drift(rng, count, rate_hz, 0.1, 1.6, (4,)) * [1, 0.7, 0.4, 0.7]
    nodding = 0.4 * unrest * wobble(rng, time_s, rng.uniform(0.17, 0.35), 0.15)
    head[:, 1] += -breathing.head * breathing.at(time_s) if breathing else nodding
    head += 0.012 * bursts(rng, time_s, 0.04, (0.3, 1))[:, None] * drift(rng, count, rate_hz, 0.7, 2, (4,))
    # Each beat also nudges the head, by a fraction of a millimetre.
    recoil = np.interp(time_s - rng.uniform(-0.1, 0.2), pulse.time_s, pulse.value)
    head[:, :2] += recoil[:, None] * rng.normal(0, 3e-4, 2)
    view, jaw = np.zeros((count, 4)), np.zeros(count)
    yaw = 1.5 * unrest * drift(rng, count, rate_hz, 0.1, 1.6)
    if motion == "speaking":
        talking = (drift(rng, count, rate_hz, 0.3, 2) * 2 + 1.5).clip(0, 1)
        jaw = talking * (0.45 + 0.3 * narrowband(rng, count, rate_hz, rng.uniform(1.5, 4), 1.0)).clip(0, 1.2)
        head += 0.01 * drift(rng, count, rate_hz, 0.5, 2, (4,)) * [0.7, 1, 0.4, 0.8]
        yaw += 0.03 * drift(rng, count, rate_hz, 0.3, 2)
    elif motion == "turning":
        # The paper's 20 degrees a second, over the 30 degrees each way that a flat picture can fake.
        yaw += rng.uniform(0.3, 0.42) * wobble(rng, time_s, rng.uniform(0.12, 0.18), 0.1)
        head[:, 0] += 0.12 * yaw
    elif motion == "handheld":
        view = handheld(rng, count, rate_hz)
    elif motion == "vehicle":
        # A hand-held phone on the road: it shakes all along, and a bump jolts it and, less, the head.
        bumps = bursts(rng, time_s, 0.15, (0.15, 0.6))[:, None] * narrowband(rng, count, rate_hz, 2.5, 1.0, (4,))
        view = handheld(rng, count, rate_hz) + 0.003 * narrowband(rng, count, rate_hz, 4.0, 2.0, (4,))
        view, head = view + 0.025 * bumps * [0.5, 1, 0.3, 0.3], head + 0.008 * bumps * [0.3, 1, 0.2, 0.5]
    elif motion == "cycling":
        # The body sways once in each turn of the pedals, and bobs twice.
        turns = (
            2 * np.pi * np.cumsum(rng.uniform(*_PEDAL_HZ) * (1 + 0.04 * drift(rng, count, rate_hz, 0.05, 2))) / rate_hz
        )
        sway = np.column_stack([np.sin(turns), 0.3 * np.sin(2 * turns), 0 * turns, 0.4 * np.sin(turns)])
        head += rng.uniform(0.03, 0.06) * np.sqrt(effort(time_s / time_s[-1]))[:, None] * sway
    elif motion == "frozen":
        return _Movement(0 * head, view, 0 * yaw, jaw, jaw)
    elif motion == "waved":
        swing = np.column_stack([wobble(rng, time_s, log_uniform(rng, 0.6, 2.2), rng.uniform(0, 0.1))] * 4)
        view = swing * rng.normal(0, 0.04, 4) * [1, 1, 0.4, 0.6] + 0.01 * drift(rng, count, rate_hz, 0.3, 2, (4,))
    return _Movement(head, view, yaw, jaw, bursts(rng, time_s, rng.uniform(0.1, 0.45), (0.06, 0.12)).clip(0, 1))


def displacements(face: Face) -> Array:
    """(10, pixels * 2) how far each movement carries each pixel, in pixels."""
    x, y = face.x, face.y
    side_px = 1 / float(x[0, 1] - x[0, 0])
    one, zero = np.ones_like(x), np.zeros_like(x)
    rigid = [(one, zero), (zero, one), (x, y), (0.5 - y, x)]
    follows = cv2.GaussianBlur(np.maximum(oval(x, y, (0, 0), (0.7, 0.95)), face.head), (0, 0), 0.05 * side_px)
    depth = 0.33 * oval(x, y, (0, 0), (0.45, 0.75), 0.9) + 0.06 * oval(x, y, (0, 0.08), (0.08, 0.14), 0.9)
    chin = 0.06 * ((y - 0.27) / 0.07).clip(0, 1) * oval(x, y, (0, 0.42), (0.34, 0.3), 0.6)
    fields = [(a * follows, b * follows) for a, b in rigid] + rigid + [(depth, zero), (zero, chin)]
    return np.array([np.dstack(field).ravel() * side_px for field in fields], np.float32)


def blood_supply(rng: Generator, x: Array, y: Array) -> Array:
    """How well each place of a face is supplied, about 1 on the cheeks; make-up may hide much of it."""
    supply = np.exp(0.3 * mottle(rng, x.shape, 10)) * (0.6 + 0.5 * oval(x, y, (0, -0.05), (0.42, 0.48), 0.5))
    if rng.random() < 0.15:
        supply *= 1 - rng.uniform(0.4, 0.8) * (0.7 + mottle(rng, x.shape, 6)).clip(0, 1)
    return supply.astype(np.float32)


def blood_layers(
    rng: Generator, lit: Array, supply: Array, y: Array, perfusion: Perfusion, pulse: Curve, time_s: Array
) -> list[Layer]:
    """The pulse, and its delay from jaw to forehead."""
    blood = -lit * supply[..., None] * perfusion.signature * perfusion.strength
    delay_s = perfusion.jaw_to_forehead_s * (-y / 0.8).clip(-0.6, 0.6)
    volume = np.interp(time_s, pulse.time_s, pulse.value)
    slope = np.interp(time_s, pulse.time_s, np.gradient(pulse.value, pulse.time_s))
    # Vessels also widen and narrow slowly, in the pulse's own colour.
    vasomotion = rng.uniform(0.5, 2) * drift(rng, len(time_s), (len(time_s) - 1) / time_s[-1], 0.1, 1.5)
    return [(blood, volume + vasomotion), (blood * delay_s[..., None], -slope)]


def rendered(layers: Sequence[Layer], fields: Array, amounts: Array, gains: Array) -> Iterator[Array]:
    """Each picture is a weighted sum of fixed layers, warped by a weighted sum of fixed displacements."""
    shape = layers[0][0].shape
    basis = np.array([layer.ravel() for layer, _ in layers], np.float32)
    weights, amounts = np.column_stack([weight for _, weight in layers]).astype(np.float32), amounts.astype(np.float32)
    grid = np.dstack(np.meshgrid(range(shape[1]), range(shape[0]))).astype(np.float32)
    for start in range(0, len(gains), 16):
        block = slice(start, start + 16)
        for flat, offsets, gain in zip(weights[block] @ basis, amounts[block] @ fields, gains[block], strict=True):
            source = grid - offsets.reshape(grid.shape)
            picture = cv2.remap(flat.reshape(shape), source, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)
            yield cv2.transform(picture, np.diag(gain))


def face_pictures(
    rng: Generator,
    face: Face,
    perfusion: Perfusion,
    pulse: Curve,
    motion: str,
    time_s: Array,
    gains: Array,
    breathing: Breathing | None = None,
) -> Iterator[Array]:
    """(height, width, 3) light reaching the sensor at each time; `gains` is (frames, 3)."""
    x, y, count = face.x, face.y, len(time_s)
    moves = _movement(rng, motion, time_s, pulse, breathing)
    lit = face.rgb * (1 + face.head * (rng.normal(0, 0.2) * x + rng.normal(-0.05, 0.1) * y))[..., None]
    supply = face.skin * np.exp(0.25 * mottle(rng, x.shape, 8)) * (0.7 + 0.4 * oval(x, y, (0, -0.05), (0.4, 0.42), 0.5))
    head = face.head[..., None]
    gloss = face.skin * (0.4 + 0.6 * np.abs(mottle(rng, x.shape, 7)))
    shift = moves.head + 0.3 * moves.view
    nod = shift[:, 1] + 0.01 * moves.jaw
    layers = [
        (lit, np.ones(count)),
        *blood_layers(rng, lit, supply, y, perfusion, pulse, time_s),
        (lit * head * (x + rng.normal(0, 0.15))[..., None], rng.normal(0.35, 0.1) * (moves.yaw + shift[:, 0])),
        (lit * head * (y + rng.normal(0, 0.3))[..., None], rng.normal(0, 0.4) * nod + 0.3 * shift[:, 2]),
        (np.dstack([gloss] * 3), rng.normal(0, 18) * (moves.yaw + 2 * nod)),
        (-0.7 * lit * oval(x, y, (0, 0.31), (0.12, 0.035), 0.4)[..., None], moves.jaw),
        (
            (0.7 * np.median(lit[face.skin > 0.4], axis=0) - lit)
            * oval(np.abs(x), y, (0.19, -0.11), (0.08, 0.035))[..., None],
            moves.blink,
        ),
    ]
    fields, amounts = displacements(face), np.column_stack([moves.head, moves.view, moves.yaw, moves.jaw])
    if breathing:
        chest = np.dstack([0 * x, ((y - 0.55) / 0.2).clip(0, 1) / (x[0, 1] - x[0, 0])]).ravel()
        fields = np.vstack([fields, chest])
        amounts = np.column_stack([amounts, -breathing.shoulders * breathing.at(time_s)])
    yield from rendered(layers, fields, amounts, gains)
