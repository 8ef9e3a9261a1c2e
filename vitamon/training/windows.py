"""vitamon-lite's examples: windows of region colours, from recordings and from the trace simulator."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from vitamon.data.prepared import Prepared
from vitamon.data.simulator.interference import face_noise, key_frames
from vitamon.data.simulator.noise import log_uniform
from vitamon.data.simulator.traces import Trace, simulate_trace
from vitamon.methods.lite.grid import RATE_HZ, capture_times, on_grid
from vitamon.records import Array, BeatSeries, Source
from vitamon.signal.beats import local_median
from vitamon.signal.matching import nearest

SAMPLES = 512
NO_BEAT = 1e6  # the offset where there is no pulse


@dataclass(frozen=True)
class Labelled:
    """Frames with the times at which their pulse rises; `beats` is empty where there is no pulse."""

    time_s: Array
    regions: Array
    beats: BeatSeries
    source: Source


def from_recording(item: Prepared) -> Labelled:
    regions = np.asarray(item.clip.regions)
    return Labelled(capture_times(item.clip.time_s, regions), regions, item.arrivals, item.clip.source)


def trace_beats(trace: Trace) -> BeatSeries:
    time_s = trace.r_peaks_s + trace.arrival_s
    return BeatSeries(time_s, np.ones(len(time_s)), 1000 * np.diff(time_s, prepend=np.nan))


def random_trace(rng: Generator, duration_s: float, regions: int = 1) -> Trace:
    source: Source = "face" if rng.random() < 0.6 else "fingertip"
    return simulate_trace(rng, source, duration_s, regions=regions, alive=rng.random() > 0.18)


def targets(grid_s: Array, beats: BeatSeries) -> Array:
    """(samples, 3): samples to the nearest beat, the log of the period, and whether those are known."""
    if len(beats.time_s) == 0:
        return np.tile([NO_BEAT, 0, 1], (len(grid_s), 1))
    step_s = grid_s[1] - grid_s[0]
    closest = nearest(grid_s, beats.time_s)
    offset = (beats.time_s[closest] - grid_s) / step_s
    period = local_median(beats.interval_ms, 3)[closest] / 1000 / (step_s * RATE_HZ)
    known = np.isfinite(np.r_[beats.interval_ms, np.nan][np.searchsorted(beats.time_s, grid_s)] + period)
    return np.column_stack([offset, np.log(np.where(known, period, 1)), known])


def _window(rng: Generator, example: Labelled, speed: float, delay: int) -> tuple[Array, Array]:
    """Input and targets for a stretch of the example, played at `speed`."""
    span_s = (SAMPLES - delay) * speed / RATE_HZ
    start_s = example.time_s[0] + rng.uniform(0, max(example.time_s[-1] - example.time_s[0] - span_s - 1, 0.03))
    grid_s = start_s + np.arange(SAMPLES) * speed / RATE_HZ
    part = slice(*np.searchsorted(example.time_s, [grid_s[0] - 0.5, grid_s[-1] + 0.5]))
    samples = on_grid(example.time_s[part] / speed, example.regions[part], grid_s / speed)
    if rng.random() < 0.15:  # as at the end of a recording
        samples[:, SAMPLES - rng.integers(delay, 2 * delay) :] = 0
    wanted = targets(grid_s, example.beats)
    wanted[:, 2] *= samples.any(axis=(0, 2))
    return samples, wanted


def _varied(rng: Generator, example: Labelled, merged: bool) -> Labelled:
    """Other colours, extra noise, missing regions; with `merged`, the mean of some as a single trace."""
    regions, count = example.regions, example.regions.shape[1]
    if merged and count > 1:
        weights = rng.uniform(0.3, 1, int(count)) * (rng.random(int(count)) < rng.uniform(0.5, 1.3)) + 1e-3
        regions = np.einsum("trc,r->tc", regions, weights / weights.sum())[:, None]
    elif count > 1 and rng.random() < 0.25:
        regions = regions * (rng.permutation(count) < rng.integers(3, count))[:, None]
    grey = np.nanmax(np.ptp(regions, axis=2), initial=0) < 0.5
    if not grey and example.source == "face" and rng.random() < 0.3 and len(regions) < 3000:
        noise = face_noise(rng, example.time_s, np.array([150, 110, 90]), 1)
        regions = regions * np.exp(noise * log_uniform(rng, 1e-4, 1.2e-3))
    if not grey and rng.random() < 0.15 and len(regions) < 3000:
        strength = rng.normal(1, 0.4, (regions.shape[1], 1)) * log_uniform(rng, 3e-4, 2e-3)
        regions = regions * np.exp(key_frames(rng, example.time_s)[:, None] * strength)
    gain = rng.uniform(0.7, 1.15) * np.exp(rng.normal(0, 0.06, 3) * (not grey))
    return Labelled(example.time_s, (regions * gain).astype(np.float32), example.beats, example.source)


@dataclass(frozen=True)
class Windows:
    """Draws batches, in which `simulated_share` of the windows come from the trace simulator."""

    examples: Sequence[Labelled]
    size: int
    simulated_share: float
    delay: int
    augment: bool = True

    def _recorded(self, rng: Generator) -> tuple[Array, Array]:
        lengths_s = np.array([example.time_s[-1] for example in self.examples]).clip(1, 120)
        example = self.examples[rng.choice(len(lengths_s), p=lengths_s / lengths_s.sum())]
        if not self.augment:
            return _window(rng, example, 1.0, self.delay)
        speed = log_uniform(rng, 0.8, 1.2) if rng.random() < 0.6 else 1.0
        return _window(rng, _varied(rng, example, merged=rng.random() < 0.2), speed, self.delay)

    def _simulated(self, rng: Generator) -> tuple[Array, Array]:
        trace = random_trace(rng, SAMPLES / RATE_HZ + 0.2, regions=4 if rng.random() < 0.1 else 1)
        clip = trace.clip
        example = Labelled(capture_times(clip.time_s, clip.regions), clip.regions, trace_beats(trace), clip.source)
        return _window(rng, example, 1.0, self.delay)

    def draw(self, rng: Generator) -> dict[str, Any]:
        """`groups` of (windows, regions, samples, 3), one for each number of regions, and their `targets`."""
        simulated = round(self.size * self.simulated_share) if self.examples else self.size
        windows = [self._simulated(rng) if index < simulated else self._recorded(rng) for index in range(self.size)]
        windows.sort(key=lambda window: len(window[0]))
        counts = sorted({len(samples) for samples, _ in windows})
        return {
            "groups": [np.stack([samples for samples, _ in windows if len(samples) == count]) for count in counts],
            "targets": np.stack([wanted for _, wanted in windows]).astype(np.float32),
        }
