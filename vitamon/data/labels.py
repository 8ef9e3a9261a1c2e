"""What a network is to learn for each frame, from a reference's beats."""

import numpy as np

from vitamon.records import Array, BeatSeries
from vitamon.signal.matching import nearest

# Phase 1 errs by up to two frames, so phase 2 must learn from stacks that are off by as much.
PHASE2_REACH = 2.5
# The wave made from beats: a rise over about this long, then a fall that slows. The last two bring it to RMS one.
_RISE_S, _SLOWING, _WAVE_MEAN, _WAVE_RMS = 0.03, 1.5, 0.38, 0.23
_LEAST_LABELLED = 0.85  # of a recording, for a fit of what keeps step with its beats


def between_beats(grid_s: Array, beats: BeatSeries) -> Array:
    """Which times lie within a trusted interval."""
    return np.isfinite(np.r_[beats.interval_ms, np.nan][np.searchsorted(beats.time_s, grid_s)])


def frame_labels(grid_s: Array, beats: BeatSeries) -> tuple[Array, Array]:
    """Each frame's label for VitaMon's phase 1 and phase 2, NaN where there is none.

    Phase 1 counts frames since the one nearest the latest beat. Phase 2 is the signed distance in frames
    to a beat close by.
    """
    position = (beats.time_s - grid_s[0]) * (len(grid_s) - 1) / (grid_s[-1] - grid_s[0])
    frames = np.arange(len(grid_s))
    latest = np.searchsorted(np.round(position), frames, "right") - 1
    known = (latest >= 0) & np.isfinite(np.r_[beats.interval_ms, np.nan][latest + 1])
    order = np.where(known, frames - np.round(position[latest]), np.nan)
    offset = position[nearest(frames, position)] - frames
    return order, np.where(known & (np.abs(offset) <= PHASE2_REACH), offset, np.nan)


def heart_cycle(grid_s: Array, beats_s: Array) -> Array:
    """From 0 at each beat to 1 at the next."""
    return np.interp(grid_s, beats_s, np.arange(len(beats_s))) % 1


def cycle_harmonics(grid_s: Array, beats: BeatSeries, harmonics: int) -> Array | None:
    """(times, 2 * harmonics) cosines and sines of the heart's cycle; None if too little of the cycle is known."""
    if between_beats(grid_s, beats).mean() < _LEAST_LABELLED:
        return None
    phases = 2 * np.pi * heart_cycle(grid_s, beats.time_s)[:, None] * np.arange(1, harmonics + 1)
    return np.hstack([np.cos(phases), np.sin(phases)])


def wave_from_beats(grid_s: Array, beats_s: Array) -> Array:
    """A pulse wave of mean 0 and RMS about 1, which rises fastest at each beat."""
    cycle, since_s = heart_cycle(grid_s, beats_s), grid_s - beats_s[nearest(grid_s, beats_s)]
    rise = 0.5 * (np.tanh(since_s / (2 * _RISE_S)) + np.where(cycle < 0.5, -1, 1))
    return (1 + rise - np.expm1(-_SLOWING * cycle) / np.expm1(-_SLOWING) - _WAVE_MEAN) / _WAVE_RMS
