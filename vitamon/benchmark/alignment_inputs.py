"""Pulses with their true R-peaks, to align: real rhythms in simulated fingertips, and real finger PPGs."""

from dataclasses import dataclass, replace
from pathlib import Path
from zlib import crc32

import numpy as np

from vitamon.benchmark.hrv import ppg_with_ecg
from vitamon.data.excerpts import excerpt
from vitamon.io.tables.table import read_table
from vitamon.methods.base import Method
from vitamon.records import Array, BeatSeries, Estimate
from vitamon.signal.beats import intervals_ms
from vitamon.simulator.noise import log_uniform, wobble
from vitamon.simulator.pulse import Pulsation, blood_volume, draw_shape
from vitamon.simulator.rhythm import read_rhythm, recorded_beat_times
from vitamon.simulator.traces import simulate_trace

DURATION_S = 120.0
MARGIN_S = 20.0  # by which a heart is known beyond both ends of its recording
_SEED = 7020  # with which no training or calibration seed starts
_FPS, _RHYTHM_RATE_HZ = 30.0, 250.0
_NOISE = (0.2, 1.0)
_BREATHING_HZ, _BREATHING_SPREAD, _MOST_TRANSIT_SWING_S = (0.17, 0.33), 0.1, 0.008
_R_PEAK_ERROR_S = 0.001
# BIDMC's monitors delay the PPG. Where the rhythm plainly tells, a pulse comes 0.53 to 0.73 s after its R-peak.
_LEAST_MONITOR_DELAY_S = 0.4


@dataclass(frozen=True)
class Pair:
    """`heart` has the R-peaks on the camera's clock, and the pulse rises `arrival_s` after each."""

    person: str
    session: str
    camera: Estimate
    heart: BeatSeries
    arrival_s: float


def _simulated(method: Method, person: str, name: str, intervals_s: Array, take: int) -> Pair:
    """A fingertip with a phone's faults, whose pulse transit swings with breathing."""
    rng = np.random.default_rng([_SEED, crc32(name.encode()), take])
    shape = draw_shape(rng)
    beats_s = recorded_beat_times(rng, intervals_s, DURATION_S + 2 * MARGIN_S) - MARGIN_S
    grid_s = np.arange(beats_s[0], beats_s[-1] + 1, 1 / _FPS)
    breathing = np.interp(beats_s, grid_s, wobble(rng, grid_s, rng.uniform(*_BREATHING_HZ), _BREATHING_SPREAD))
    volume = blood_volume(rng, shape, beats_s + rng.uniform(0, _MOST_TRANSIT_SWING_S) * breathing)
    pulse, noise = Pulsation(volume, beats_s, shape.arrival_s), log_uniform(rng, *_NOISE)
    clip = simulate_trace(rng, "fingertip", DURATION_S, rate_hz=_FPS, noise=noise, pulse=pulse).clip
    peaks_s = beats_s + rng.normal(0, _R_PEAK_ERROR_S, len(beats_s))
    heart = BeatSeries(peaks_s, np.ones(len(peaks_s)), intervals_ms(peaks_s))
    return Pair(person, name, method.estimate(clip), heart, shape.arrival_s)


def simulated_pair(method: Method, rhythm: Path, take: int = 0) -> Pair:
    """From a file of R-peak sample numbers, whose name starts with the person's and an underscore."""
    return _simulated(method, rhythm.stem.split("_")[0], rhythm.name, read_rhythm(rhythm, _RHYTHM_RATE_HZ), take)


def resimulated(method: Method, pair: Pair) -> Pair | None:
    """A simulated fingertip with the rhythm of a real pair. Too short a rhythm would repeat, and have no one offset."""
    interval_ms = pair.heart.interval_ms[(pair.heart.time_s > 0) & (pair.heart.time_s < DURATION_S)]
    if np.nansum(interval_ms) / 1000 < DURATION_S / 2:
        return None
    return _simulated(
        method, pair.person, f"{pair.person} {pair.session}", interval_ms[np.isfinite(interval_ms)] / 1000, 0
    )


def _monitor_arrival_s(pulse: BeatSeries, heart: BeatSeries) -> float:
    before = np.searchsorted(heart.time_s, pulse.time_s - _LEAST_MONITOR_DELAY_S) - 1
    return float(np.median((pulse.time_s - heart.time_s[before])[before >= 0]))


def real_pairs(method: Method, path: Path) -> list[Pair]:
    """Each two minutes of a table of `time_s`, `ppg` and `ecg`."""
    item = ppg_with_ecg(read_table(path))
    starts_s = np.arange(0, item.clip.duration_s - DURATION_S + 1, DURATION_S)
    pairs = []
    for start_s in starts_s:
        camera = method.estimate(excerpt(item, start_s, start_s + DURATION_S).clip)
        heart = replace(item.beats, time_s=item.beats.time_s - start_s)
        pairs.append(Pair(path.name, f"{start_s:g} s", camera, heart, _monitor_arrival_s(camera.beats, heart)))
    return pairs
