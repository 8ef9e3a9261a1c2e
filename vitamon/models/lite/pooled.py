"""Windows whose pixels have been pooled once and for all, on which the rest of the network learns several times faster.

Pooled, a window is a few changes of colour, to which a pulse or another window's noise is simply added. So each can be
met many times, each time differently.
"""

from dataclasses import dataclass, field

import numpy as np
import torch
from numpy.random import Generator, default_rng
from tqdm import tqdm

from vitamon.data.labels import cycle_harmonics
from vitamon.methods.lite.layout import BLOCK, RATE_HZ, SAMPLE_WIDTH
from vitamon.models.lite.augment import fresh_pulse, happens, supply_map
from vitamon.models.lite.network import POOLED_PARTS, LiteNet
from vitamon.models.lite.pixels import HEADS
from vitamon.models.lite.windows import SAMPLES, Windows, series_at, window
from vitamon.records import Array, BeatSeries
from vitamon.vision.cues import CUES, KEY

_COLOURS = slice(0, POOLED_PARTS[0])
_SEEN = sum(POOLED_PARTS[:2])
_CONTEXT, _CONTEXT_SPREAD = slice(_COLOURS.stop, _SEEN), 0.06
# All that a pulse or noise moves: the colours, and the cues but the key frames.
_MOVING = np.r_[_COLOURS, _SEEN + 1 : _SEEN + 1 + KEY]
_KEPT_SAMPLES = SAMPLES + 60
_TRACES_A_WINDOW, _TRACE_SEED = 4, 6001
_HARMONICS = 6
# RMS of green, in thousandths. Of a pulse this small, what a fit leaves behind is lost in the noise.
_REMOVABLE = 2.5
_NEW_PULSE, _NEW_PULSE_IF_NONE, _MORE_NOISE = 0.7, 0.25, 0.3  # shares of the windows that allow it
_ADDED_NOISE, _SATURATION_SPREAD, _GAIN_SPREAD = (0.2, 0.7), 0.2, 0.25


@dataclass(frozen=True)
class Pooled:
    """For a face in colour, `supply` is (samples, heads): how much of a pulse each head would see. `noise` is then
    its moving columns without any pulse, where that can be taken out.
    """

    rows: Array
    beats: BeatSeries
    supply: Array | None = None
    noise: Array | None = None


def without_pulse(moving: Array, beats: BeatSeries) -> Array | None:
    """Less whatever keeps step with the beats, unless that is large or the beats are not known throughout."""
    if len(beats.time_s) == 0:
        return moving
    if (waves := cycle_harmonics(np.arange(len(moving)) / RATE_HZ, beats, _HARMONICS)) is None:
        return None
    changes, green = np.diff(waves, axis=0, prepend=waves[:1]), np.abs(moving[:, 1])
    # A jolt must not set the fit.
    weights = 1 / np.maximum(green, 2 * np.median(green) + 1e-6)[:, None]
    sizes = np.linalg.lstsq(changes * weights, moving * weights)[0]
    return (moving - changes @ sizes).astype(np.float32) if (waves @ sizes[:, 1]).std() < _REMOVABLE else None


def _pooled(rng: Generator, windows: Windows, network: LiteNet) -> Pooled:
    example = windows.example(rng)
    samples, beats = window(rng, example, _KEPT_SAMPLES, windows.augmentation)
    with torch.no_grad():
        rows, weights = (part[0].numpy() for part in network.pooled(torch.from_numpy(samples)[None]))
    in_colour = np.abs(rows[:, 0] - rows[:, 1]).mean() > 0.01 * np.abs(rows[:, 1]).mean()
    if example.source != "face" or not in_colour or rows[1:, _SEEN].min() < 1:
        return Pooled(rows, beats)
    picture = samples[:, :-CUES].reshape(len(samples), 3, -1)
    supply = weights @ supply_map(rng, picture) if samples.shape[1] == SAMPLE_WIDTH else weights[..., 0]
    return Pooled(rows, beats, supply.repeat(BLOCK, axis=0), without_pulse(rows[:, _MOVING], beats))


@dataclass(frozen=True)
class PooledWindows(Windows):
    """Simulated traces are met several times too, since making one takes longer than learning from it."""

    bank: tuple[Pooled, ...] = ()
    traces: dict[int, tuple[Array, BeatSeries]] = field(default_factory=dict)

    @staticmethod
    def of(windows: Windows, network: LiteNet, count: int, seed: int) -> "PooledWindows":
        numbers = tqdm(range(count), "pooling", unit="window", disable=None, delay=2)
        bank = tuple(_pooled(default_rng([seed, 6, number]), windows, network) for number in numbers)
        return PooledWindows(
            windows.examples, windows.size, windows.simulated_share, windows.delay, windows.augmentation, bank=bank
        )

    def simulated(self, rng: Generator) -> tuple[Array, BeatSeries]:
        number = int(rng.integers(_TRACES_A_WINDOW * len(self.bank)))
        if number not in self.traces:
            self.traces[number] = super().simulated(default_rng([_TRACE_SEED, number]))
        return self.traces[number][0].copy(), self.traces[number][1]

    def recorded(self, rng: Generator) -> tuple[Array, BeatSeries]:
        first, other = (self.bank[number] for number in rng.integers(len(self.bank), size=2))
        rows, beats = first.rows.copy(), first.beats
        if self.augmentation and first.supply is not None:
            if first.noise is not None and happens(rng, _NEW_PULSE if len(beats.time_s) else _NEW_PULSE_IF_NONE):
                taken, beats_s = fresh_pulse(rng, len(rows), self.augmentation)
                change = -1000 * np.diff(taken, axis=0, prepend=taken[:1])
                rows[:, _MOVING], beats = first.noise * rng.choice([-1, 1]), series_at(beats_s)
                rows[:, _COLOURS] += (first.supply[:, :, None] * change[:, None]).reshape(len(rows), -1)
            # What is left of another's pulse must never be taught as no pulse at all.
            harmless = len(beats.time_s) > 0 or len(other.beats.time_s) == 0
            if harmless and other.noise is not None and happens(rng, _MORE_NOISE):
                rows[:, _MOVING] += other.noise * rng.uniform(*_ADDED_NOISE) * rng.choice([-1, 1])
            rows[:, _MOVING] *= np.exp(rng.normal(0, _GAIN_SPREAD)) * (1 if len(beats.time_s) else rng.choice([-1, 1]))
            # Another skin's colour, so that a window is not known by its own.
            rows[:, _CONTEXT] += rng.normal(0, _CONTEXT_SPREAD, POOLED_PARTS[1])
            colours = rows[:, _COLOURS].reshape(len(rows), HEADS, 3)
            grey = colours.mean(axis=2, keepdims=True)
            rows[:, _COLOURS] = (grey + (colours - grey) * np.exp(rng.normal(0, _SATURATION_SPREAD))).reshape(
                len(rows), -1
            )
        start = int(rng.integers(_KEPT_SAMPLES - SAMPLES + 1)) * (rng.random() < 0.5)
        return rows[start : start + SAMPLES], BeatSeries(
            beats.time_s - start / RATE_HZ, beats.confidence, beats.interval_ms
        )
