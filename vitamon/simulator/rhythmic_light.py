"""Light and optics that keep a heart's rate, to film faces through: moving shade, and a focus that hunts."""

from collections.abc import Iterable, Iterator

import cv2
import numpy as np
from numpy.random import Generator

from vitamon.records import Array
from vitamon.simulator.noise import drift, log_uniform

_BLURRED = 0.35  # of the scenes; in the others the light changes
_RATES_HZ, _DEPTHS, _BLURS_PX = (0.7, 2.8), (0.002, 0.1), (0.2, 1.8)


def rhythmic_turns(rng: Generator, count: int, rate_hz: float) -> Array:
    """Cycles so far of something that keeps a heart's rate, steadily or nearly so."""
    speeds = 1 + rng.uniform(0, 0.05) * drift(rng, count, rate_hz, 0.15, 1.5)
    return np.cumsum(speeds) * log_uniform(rng, *_RATES_HZ) / rate_hz


def through_rhythmic_light(
    rng: Generator, pictures: Iterable[Array], size: tuple[int, int], time_s: Array
) -> Iterator[Array]:
    """(height, width, 3) pictures, blurred in turns or swept by bands of shade that may bend and be slightly tinted."""
    count, rate_hz = len(time_s), (len(time_s) - 1) / time_s[-1]
    turns = np.interp(time_s * rate_hz, np.arange(count), rhythmic_turns(rng, count, rate_hz))
    sharpness = float(rng.choice([1, rng.uniform(1, 5)]))
    if rng.random() < _BLURRED:
        least_px, swing_px = rng.uniform(0.2, 0.6), log_uniform(rng, *_BLURS_PX)
        for picture, turn in zip(pictures, turns, strict=True):
            yield cv2.GaussianBlur(picture, (0, 0), least_px + swing_px * abs(np.cos(np.pi * turn)) ** (2 * sharpness))
        return
    x, y = np.meshgrid(*(np.linspace(-1, 1, side, dtype=np.float32) for side in size))
    across, down, bend = (rng.normal(0, log_uniform(rng, 0.1, 1.5), 3) * [1, 1, 0.3]).tolist()
    lead = across * x + down * y + bend * x * y
    depth = (log_uniform(rng, *_DEPTHS) * rng.normal(1, rng.uniform(0, 0.15), 3)).astype(np.float32)
    for picture, turn in zip(pictures, turns.tolist(), strict=True):
        yield picture * (1 - depth * (np.cos(np.pi * (turn + lead)) ** 2)[..., None] ** sharpness)
