"""Small pictures of a face with known beats, and what a real room does to them.

They are made at the network's 20 x 20 pixels, with no tracker and no codec, so a minute of them takes a moment.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from vitamon.records import Array, Clip
from vitamon.simulator.face_scene import SIGNATURE
from vitamon.simulator.noise import drift
from vitamon.simulator.pulse import blood_volume, draw_shape
from vitamon.simulator.rhythm import Heart, beat_times, resting_heart
from vitamon.vision.cues import BACKGROUND, CUES
from vitamon.vision.views import COLUMN_EDGES, PICTURE_SCALE, PIXELS_PX, ROW_EDGES, grid_means

_SKIN_RGB, _WALL_RGB = np.array([150.0, 112, 92]), np.array([110.0, 110, 110])
_PULSE_RMS = 0.0025  # of green, which is what real faces show
_PIXEL_NOISE, _LIGHT_NOISE, _LIGHT_DRIFT = 0.4, 2e-4, 0.004  # in levels; and two shares of the light
_SWAY = 0.01  # face heights, by which the head moves through a rolling shutter's bands
_MAINS_OFF_HZ, _MAINS_DRIFT_HZ = 0.05, 0.01
_HARMONICS = (1.0, 0.25, 0.08)
_ROWS = (np.arange(PIXELS_PX) + 0.5) / PIXELS_PX - 0.5


@dataclass(frozen=True)
class Scene:
    """`face` is (frames, 3, 20, 20) and `wall` (frames, 3), as levels at the moments `time_s`."""

    time_s: Array
    face: Array
    wall: Array
    beats_s: Array

    def lit(self, on_rows: Array, on_wall: Array) -> "Scene":
        """With (frames, 3, rows or 1) and (frames, 3) gains."""
        return replace(self, face=self.face * on_rows[..., None].astype(np.float32), wall=self.wall * on_wall)

    def video(self) -> Clip:
        face = self.face.clip(1, 255)
        regions = grid_means(list(face.reshape(-1, PIXELS_PX, PIXELS_PX)), ROW_EDGES, COLUMN_EDGES)
        cues = np.zeros((len(face), CUES), np.float32)
        cues[1:, BACKGROUND] = 2000 * np.diff(self.wall, axis=0) / (self.wall[1:] + self.wall[:-1] + 8)
        views = {"pixels": (face * PICTURE_SCALE).astype(np.uint16), "cues": cues}
        return Clip(self.time_s, regions.reshape(-1, len(face), 3).transpose(1, 0, 2).copy(), "face", views)

    def trace(self) -> Clip:
        return Clip(self.time_s, self.face.clip(1, 255).mean(axis=(2, 3))[:, None], "face")


def frame_times(rng: Generator, duration_s: float, fps: float, uneven: bool = False) -> Array:
    """An uneven camera takes each frame up to a third of a frame early or late."""
    count = round(duration_s * fps)
    time_s = (np.arange(count) + uneven * rng.uniform(-1 / 3, 1 / 3, count)) / fps
    return time_s - time_s[0]


def still_face(rng: Generator, time_s: Array, heart: Heart | None = None, alive: bool = True) -> Scene:
    count, fps = len(time_s), (len(time_s) - 1) / time_s[-1]
    shape = draw_shape(rng, varied=False)
    r_peaks_s = beat_times(rng, heart or resting_heart(rng), time_s[-1])
    pulse = blood_volume(rng, shape, r_peaks_s)
    volume = alive * _PULSE_RMS * np.interp(time_s, pulse.time_s, pulse.value)
    supply = 1.5 * np.exp(-((_ROWS[:, None] / 0.55) ** 2) - (_ROWS / 0.5) ** 2)
    light = 1 + _LIGHT_DRIFT * drift(rng, count, fps, 0.05, 1.5) + _LIGHT_NOISE * rng.standard_normal(count)
    skin = _SKIN_RGB[:, None, None] * np.exp(rng.normal(0, 0.1, supply.shape))
    face = (np.outer(volume, -SIGNATURE)[..., None, None] * supply + light[:, None, None, None]) * skin
    face = face.astype(np.float32) + _PIXEL_NOISE * rng.standard_normal(face.shape, np.float32)
    wall = _WALL_RGB * light[:, None] + rng.normal(0, _PIXEL_NOISE / PIXELS_PX, (count, 3))
    beats_s = r_peaks_s + shape.arrival_s
    return Scene(time_s, face, wall, beats_s[alive & (beats_s >= 0) & (beats_s <= time_s[-1])])


def under_mains(rng: Generator, scene: Scene, mains_hz: float, depth: float) -> Scene:
    """A lamp, tinted or grey, on mains that is a little off and drifts, seen through a rolling shutter."""
    time_s = scene.time_s
    count, fps = len(time_s), (len(time_s) - 1) / time_s[-1]
    now_hz = mains_hz + rng.uniform(-1, 1) * _MAINS_OFF_HZ + _MAINS_DRIFT_HZ * drift(rng, count, fps, 0.02, 2)
    cycles = 2 * np.cumsum(now_hz * np.diff(time_s, prepend=0)) + rng.random()
    readout_s = rng.uniform(0.001, 0.012)  # from the top of the face to its bottom
    rows = _ROWS + _SWAY * drift(rng, count, fps, 0.2, 2)[:, None]
    shifts, tint = rng.random(len(_HARMONICS)), 1 + rng.normal(0, 0.2, 3) * rng.integers(2)

    def gains(at: Array) -> Array:
        turns = cycles[:, None] + 2 * mains_hz * readout_s * at
        wave = sum(size * np.cos(2 * np.pi * (k + 1) * (turns + shifts[k])) for k, size in enumerate(_HARMONICS))
        return 1 + depth * tint[:, None] * np.asarray(wave)[:, None]

    return scene.lit(gains(rows), gains(2 * _ROWS[None] - 0.3).mean(axis=2))


def with_steps(rng: Generator, scene: Scene, size: float, frames: int, colours: Sequence[float] = (1, 1, 1)) -> Scene:
    """About every 5 s the gain moves by half of `size` to all of it, over so many frames, in these colours."""
    starts_s = np.cumsum(rng.uniform(3, 7, int(scene.time_s[-1] / 3)))
    sizes = size * rng.uniform(0.5, 1, len(starts_s)) * (-1.0) ** np.arange(1, len(starts_s) + 1)
    since = np.arange(len(scene.time_s))[:, None] - np.searchsorted(scene.time_s, starts_s) + 1
    tints = np.asarray(colours) * rng.normal(1, 0.1, (len(starts_s), 3))
    gains = np.exp((since / frames).clip(0, 1) @ (sizes[:, None] * tints))
    return scene.lit(gains[..., None], gains)


def with_freezes(rng: Generator, scene: Scene, every_s: float, lasting_s: float) -> Scene:
    """At random, about so often, the picture stands still for so long, or for a frame at least."""
    count, fps = len(scene.time_s), 1 / np.median(np.diff(scene.time_s))
    shown, frames = np.arange(count), max(1, round(lasting_s * fps))
    for start in np.cumsum(frames + 1 + rng.uniform(0, 2 * (every_s * fps - frames - 1), count)).astype(int):
        shown[start + 1 : start + 1 + frames] = start
    return replace(scene, face=scene.face[shown], wall=scene.wall[shown])
