"""Kinds of input without a pulse that the simulator never draws, so that no network has learnt from them."""

from collections.abc import Callable, Iterator

import cv2
import numpy as np
from numpy.random import Generator

from vitamon.records import Array
from vitamon.simulator.faces import Face, oval
from vitamon.simulator.noise import drift, log_uniform

# From a still face and the frames' times, each gives (height, width, 3) pictures.
Impostor = Callable[[Generator, Face, Array], Iterator[Array]]


def _turns(rng: Generator, time_s: Array) -> Array:
    """Cycles so far of something that keeps a heart's rate."""
    return time_s * log_uniform(rng, 0.75, 2.6) + rng.random()


def _fan(rng: Generator, face: Face, time_s: Array) -> Iterator[Array]:
    angle, depth = np.arctan2(face.y + rng.uniform(1, 2), face.x - rng.normal()), log_uniform(rng, 0.005, 0.15)
    for turn in _turns(rng, time_s):
        yield face.rgb * (1 - depth * np.cos(1.5 * angle - np.pi * turn) ** 8)[..., None]


def _banding(rng: Generator, face: Face, time_s: Array) -> Iterator[Array]:
    bands, depth = rng.uniform(0.2, 2), log_uniform(rng, 0.003, 0.05) * rng.normal(1, 0.1, 3)
    for turn in _turns(rng, time_s):
        yield face.rgb * (1 + depth * np.sin(2 * np.pi * (bands * face.y[:, :1, None] + turn)))


def _focus(rng: Generator, face: Face, time_s: Array) -> Iterator[Array]:
    blur = rng.uniform(0.3, 1.2)
    for turn in _turns(rng, time_s):
        yield cv2.GaussianBlur(face.rgb, (0, 0), 0.3 + blur * (1 + np.sin(2 * np.pi * turn)) / 2)


def _television(rng: Generator, face: Face, time_s: Array) -> Iterator[Array]:
    cuts_s = np.cumsum(rng.gamma(6, log_uniform(rng, 0.5, 2) / 6, 200))
    scenes = log_uniform(rng, 0.003, 0.06) * (rng.normal(0, 1, (201, 1)) + rng.normal(0, 0.6, (201, 3)))
    return (
        face.rgb * (1 + scene * (0.3 + 0.7 * face.head[..., None])) for scene in scenes[np.searchsorted(cuts_s, time_s)]
    )


def _candle(rng: Generator, face: Face, time_s: Array) -> Iterator[Array]:
    flame = drift(rng, len(time_s), 1 / np.median(np.diff(time_s)), rng.uniform(1, 3), 2) * log_uniform(
        rng, 0.005, 0.06
    )
    side = (face.head * (0.6 + rng.choice([-1, 1]) * face.x).clip(0))[..., None] * np.array([1, 0.7, 0.3])
    return (face.rgb * (1 + level * side) for level in flame)


def _pendulum(rng: Generator, face: Face, time_s: Array) -> Iterator[Array]:
    colour, height = rng.uniform(30, 220, 3), rng.uniform(0.3, 0.7)
    for turn in _turns(rng, time_s):
        bob = oval(face.x, face.y, (0.6 * np.sin(np.pi * turn), height), (0.12, 0.12))[..., None]
        yield face.rgb + bob * (colour - face.rgb)


def _chewing(rng: Generator, face: Face, time_s: Array) -> Iterator[Array]:
    mouth = oval(face.x, face.y, (0, 0.3), (0.15, 0.06), 0.4)[..., None] * rng.uniform(0.2, 0.7)
    return (face.rgb * (1 - mouth * np.sin(np.pi * turn) ** 2) for turn in _turns(rng, time_s))


def _loop(rng: Generator, face: Face, time_s: Array) -> Iterator[Array]:
    size, velocity = face.x.shape[::-1], rng.normal(0, 1.5, 2)
    for turn in _turns(rng, time_s) % 1:
        shift = np.column_stack([np.eye(2), velocity * turn])
        yield cv2.warpAffine(face.rgb, shift, size, borderMode=cv2.BORDER_REPLICATE) * (1 + 0.004 * turn * velocity[0])


IMPOSTORS: dict[str, Impostor] = {
    "a fan's shadow": _fan,
    "rolling bands of a lamp": _banding,
    "hunting focus": _focus,
    "a television's light": _television,
    "a candle": _candle,
    "a pendulum before the face": _pendulum,
    "a chewing puppet": _chewing,
    "a short loop": _loop,
}
