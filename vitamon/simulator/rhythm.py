"""When the heart beats."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.random import Generator

from vitamon.errors import VitamonError
from vitamon.records import Array
from vitamon.simulator.breathing import Breathing, sinus_arrhythmia
from vitamon.simulator.noise import drift, log_uniform, narrowband, wobble

MARGIN_S = 3.0  # beats are made this far beyond both ends of a recording
_GRID_HZ = 4.0
_SHORTEST_S = 0.27
# The cycling study of Monkaresi, Calvo and Yan: each part's minutes and effort. Its heart went from 75 bpm to 130, and
# came back to 85.
_PARTS_MIN, _EFFORTS = (2, 2, 3, 3, 3, 2, 2), (0, 1 / 3, 2 / 3, 1, 2 / 3, 1 / 3, 0)
_PEAK_GAIN, _LASTING_GAIN = 130 / 75, 85 / 75


@dataclass(frozen=True)
class Heart:
    """`ectopic` is the share of beats that come early; `irregular` is as in atrial fibrillation."""

    rate_bpm: float
    rmssd_ms: float
    breathing_hz: float = 0.25
    ectopic: float = 0.0
    irregular: bool = False
    mayer_gain: float = 1.0


def resting_heart(rng: Generator) -> Heart:
    rate_bpm = float(np.clip(rng.normal(72, 11), 50, 105))
    rmssd_ms = float(np.clip(rng.lognormal(np.log(40), 0.45) * (70 / rate_bpm) ** 1.5, 10, 130))
    return Heart(rate_bpm, rmssd_ms, rng.uniform(0.17, 0.33))


def under_stress(heart: Heart) -> Heart:
    """Faster, with less of breathing's swing and more of the slow waves."""
    return replace(heart, rate_bpm=1.15 * heart.rate_bpm, rmssd_ms=0.65 * heart.rmssd_ms, mayer_gain=2.5)


def any_heart(rng: Generator) -> Heart:
    """From 38 to 205 bpm, metronomic to chaotic, with most weight on people at rest."""
    rate_bpm = rng.uniform(50, 100) if rng.random() < 0.6 else log_uniform(rng, 38, 205)
    rmssd_ms = min(rng.lognormal(np.log(40), 0.7) * (70 / rate_bpm) ** 1.7, 9000 / rate_bpm)
    return Heart(
        rate_bpm,
        rmssd_ms * (1 if rng.random() < 0.96 else rng.uniform(0, 0.2)),
        log_uniform(rng, 0.09, 0.4) * max(1, rate_bpm / 110),
        ectopic=log_uniform(rng, 0.02, 0.2) if rng.random() < 0.07 else 0.0,
        irregular=rng.random() < 0.035 and rate_bpm < 140,
    )


def beat_times(rng: Generator, heart: Heart, duration_s: float, known: Breathing | None = None) -> Array:
    """R-peak times, with breathing's sinus arrhythmia, Mayer waves, slow drift and beat-to-beat noise.

    `known` breathing takes the place of the heart's own.
    """
    mean_s = 60 / heart.rate_bpm
    count = int(1.5 * (duration_s + 2 * MARGIN_S) / mean_s) + 8
    nominal_s = np.arange(count) * mean_s
    grid_s = np.arange(0, nominal_s[-1] + 1, 1 / _GRID_HZ)
    breathing = wobble(rng, grid_s, heart.breathing_hz, rng.uniform(0.03, 0.25))
    breathing *= 1 + 0.3 * drift(rng, len(grid_s), _GRID_HZ, 0.05)
    if known:
        breathing = sinus_arrhythmia(known, grid_s - MARGIN_S - mean_s / 2)
    mayer = narrowband(rng, len(grid_s), _GRID_HZ, rng.uniform(0.07, 0.12), 0.025)
    slow = drift(rng, len(grid_s), _GRID_HZ, 0.01, 1.5)
    swing = np.interp(nominal_s, grid_s, breathing + heart.mayer_gain * rng.uniform(0.3, 1.4) * mayer)
    swing += log_uniform(rng, 0.1, 0.8) * rng.standard_normal(count)
    swing *= heart.rmssd_ms / 1000 / np.sqrt(np.mean(np.diff(swing) ** 2))
    slow_share = min(rng.uniform(0.01, 0.05), heart.rmssd_ms / 300)
    intervals_s = mean_s * np.exp((swing / mean_s).clip(-0.35, 0.35) + slow_share * np.interp(nominal_s, grid_s, slow))
    if heart.irregular:
        intervals_s = mean_s * rng.lognormal(0, rng.uniform(0.12, 0.25), count)
    for index in np.flatnonzero(rng.random(count // 2) < 2 * heart.ectopic) * 2:
        early_s = intervals_s[index] * rng.uniform(0.2, 0.42)
        intervals_s[index] -= early_s
        intervals_s[index + 1] += early_s * rng.choice([0.3, 1.0])
    return _laid_out(rng, intervals_s.clip(_SHORTEST_S, 1.9), duration_s)


def effort(share: Array) -> Array:
    """From 0 to 1 at each share of a recording, into which the study's seven parts are fitted."""
    part = np.searchsorted(np.cumsum(_PARTS_MIN) / sum(_PARTS_MIN), share).clip(max=len(_EFFORTS) - 1)
    return np.array(_EFFORTS)[part]


def exercise_beat_times(rng: Generator, heart: Heart, duration_s: float) -> Array:
    """A heart that follows the effort, reaching each part's rate by that part's end."""
    time_s = np.arange(-MARGIN_S, duration_s + MARGIN_S, 1 / _GRID_HZ)
    gains = 1 + (_PEAK_GAIN - 1) * np.array([0, *_EFFORTS])
    gains[-1] = _LASTING_GAIN
    gain = np.interp(time_s / duration_s, np.cumsum([0, *_PARTS_MIN]) / sum(_PARTS_MIN), gains)
    # The beats of a resting heart, on a clock that runs faster by the gain.
    resting_s = np.cumsum(gain) / _GRID_HZ - MARGIN_S
    beats_s = beat_times(rng, heart, resting_s[-1])
    return np.interp(beats_s[(beats_s > resting_s[0]) & (beats_s < resting_s[-1])], resting_s, time_s)


def _laid_out(rng: Generator, intervals_s: Array, duration_s: float) -> Array:
    """Beat times over the recording and its margins, going back and forth through too few intervals."""
    while intervals_s.sum() < duration_s + 2 * MARGIN_S + 2:
        intervals_s = np.r_[intervals_s, intervals_s[::-1]]
    time_s = np.cumsum(intervals_s) - intervals_s[0] * (1 + rng.random()) - MARGIN_S
    return time_s[time_s < duration_s + MARGIN_S]


def read_rhythm(path: Path, rate_hz: float) -> Array:
    """Intervals in seconds from a list of R-peak sample numbers, less those that skip a beat."""
    from vitamon.io.tables.table import read_table

    intervals_s = np.diff(read_table(path).all_numbers()) / rate_hz
    if len(intervals_s) < 10 or not _SHORTEST_S <= np.median(intervals_s) <= 2:
        raise VitamonError(f"{path}: not a list of more than ten R-peak sample numbers at {rate_hz:g} Hz")
    return intervals_s[np.abs(np.log(intervals_s.clip(1e-3) / np.median(intervals_s))) < 0.5]


def recorded_beat_times(rng: Generator, intervals_s: Array, duration_s: float) -> Array:
    return _laid_out(rng, intervals_s[rng.integers(len(intervals_s) // 2) :], duration_s)
