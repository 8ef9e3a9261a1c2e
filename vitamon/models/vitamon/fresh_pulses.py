"""Stacks of a study's faces with new pulses in them, so that the same noise never comes with the same beats."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator, default_rng
from tqdm import tqdm

from vitamon.data.cache import Cache, Entry, digest
from vitamon.data.code_key import code_key
from vitamon.data.labels import cycle_harmonics, frame_labels
from vitamon.data.prepared import Prepared
from vitamon.methods.lite.layout import PIXELS
from vitamon.methods.lite.layout import RATE_HZ as PULSE_HZ
from vitamon.methods.vitamon import RATE_HZ, green_frames, stack_indices, stretches
from vitamon.models.lite.augment import LiteAugmentation, fresh_pulse, supply_map
from vitamon.models.lite.windows import series_at
from vitamon.records import Array, BeatSeries
from vitamon.signal.resample import resample
from vitamon.vision.views import PICTURE_SCALE, PIXELS_PX

_PULSES, _PULSE_FRAMES = 2000, 240
_SUPPLY_MAPS = 8  # drawn for each face
_HARMONICS = 4
_LEAST_FRAMES, _MOST_FRAMES = 150, 900  # for a fit; more would only take memory
_REMOVABLE = 0.003  # RMS, as a share of green. Of a pulse this small, what a fit leaves behind is lost in the noise.


def without_pulse(frames: Array, time_s: Array, beats: BeatSeries) -> Array | None:
    """(frames, size, size) levels less what keeps step with the beats; None if that is large, or the beats unknown."""
    if len(beats.time_s) == 0:
        return frames
    if (waves := cycle_harmonics(time_s, beats, _HARMONICS)) is None:
        return None
    logs = np.log(frames.reshape(len(frames), -1) + 1)
    changes = np.diff(logs, axis=0)
    # A jolt must not set the fit.
    unrest = np.abs(changes).mean(axis=1)
    weights = 1 / np.maximum(unrest, np.median(unrest) + 1e-6)[:, None]
    pulse = waves @ np.linalg.lstsq(np.diff(waves, axis=0) * weights, changes * weights)[0]
    return np.expm1(logs - pulse).reshape(frames.shape) if np.median(pulse, axis=1).std() < _REMOVABLE else None


def _pulseless_face(item: Prepared, picture: str, grid_s: Array) -> Entry:
    frames = without_pulse(green_frames(item.clip, picture, grid_s), grid_s, item.arrivals)
    if frames is None:
        return {}, {}
    shown = np.flatnonzero(item.clip.visible & (item.clip.time_s >= grid_s[0]) & (item.clip.time_s <= grid_s[-1]))
    colours = item.clip.views["pixels"][shown].reshape(len(shown), 3, PIXELS).astype(np.float32) / PICTURE_SCALE
    rng = default_rng(int(item.input_hash, 16))
    maps = [supply_map(rng, colours).reshape(PIXELS_PX, PIXELS_PX) for _ in range(_SUPPLY_MAPS)]
    supply = np.array([cv2.resize(one, frames.shape[1:]) for one in maps])
    return {}, {"frames": np.round(frames * PICTURE_SCALE).clip(0, 65535).astype(np.uint16), "supply": supply}


class _Face(NamedTuple):
    frames: Array
    supply: Array  # (maps, size, size) how much of a pulse each pixel would show


class _Pulse(NamedTuple):
    taken: Array  # (frames,) the share of green that blood takes
    labels: dict[int, Array]  # for each phase, NaN where there is none


def _pulse(rng: Generator, kinds: LiteAugmentation) -> _Pulse:
    grid_s, samples = np.arange(_PULSE_FRAMES) / RATE_HZ, round(_PULSE_FRAMES * PULSE_HZ / RATE_HZ)
    taken, beats_s = fresh_pulse(rng, samples, kinds)
    green = resample(np.arange(samples) / PULSE_HZ, taken[:, 1], grid_s, RATE_HZ)
    return _Pulse(green, dict(enumerate(frame_labels(grid_s, series_at(beats_s)), 1)))


@dataclass(frozen=True)
class FreshPulses:
    """`share` of a batch's stacks are to come from here."""

    faces: Sequence[_Face]
    pulses: Sequence[_Pulse]
    share: float

    @staticmethod
    def of(
        items: Sequence[Prepared], cache: Cache, picture: str, kinds: LiteAugmentation, seed: int
    ) -> "FreshPulses | None":
        """None where no face can be rid of its own pulse."""
        faces = []
        for item in tqdm(items, "taking pulses out", unit="recording", disable=None, delay=2):
            for grid_s in (grid_s[:_MOST_FRAMES] for grid_s in stretches(item.clip) if len(grid_s) >= _LEAST_FRAMES):
                key = digest(code_key(__name__), item.clip_key, picture, grid_s, item.arrivals.time_s)
                build = partial(_pulseless_face, item, picture, grid_s)
                if arrays := cache.get("pulseless", key, build, on_disk=["frames"])[1]:
                    faces.append(_Face(arrays["frames"], arrays["supply"]))
        pulses = [_pulse(default_rng([seed, 7, number]), kinds) for number in range(_PULSES if faces else 0)]
        return FreshPulses(faces, pulses, kinds.fresh_pulse) if faces else None

    def stack(self, rng: Generator, phase: int, depth: int) -> tuple[Array, float]:
        """(depth, size, size) levels times `PICTURE_SCALE`, and their label."""
        face = self.faces[int(rng.integers(len(self.faces)))]
        pulse = self.pulses[int(rng.integers(len(self.pulses)))]
        reach = depth // 2
        centre = reach + rng.choice(np.flatnonzero(np.isfinite(pulse.labels[phase][reach:-reach])))
        frames = face.frames[stack_indices(rng.integers(len(face.frames), size=1), depth, len(face.frames))[0]]
        taken = pulse.taken[centre - reach : centre + reach + 1, None, None] * face.supply[rng.integers(_SUPPLY_MAPS)]
        # A jolt in real noise can be a thousand times its pulse, and no more than all the light can be taken.
        return frames[:: rng.choice([-1, 1])] * np.maximum(1 - taken, 0), float(pulse.labels[phase][centre])
