"""vitamon-lite's examples: windows of samples, from recordings and from the trace simulator."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from vitamon.data.prepared import Prepared
from vitamon.io.tables.traces import FINGERTIP_RGB
from vitamon.io.tables.waves import as_light
from vitamon.methods.lite.grid import Frames, capture_times, samples
from vitamon.methods.lite.layout import PIXELS, RATE_HZ
from vitamon.models.lite import augment
from vitamon.models.lite.augment import LiteAugmentation, happens
from vitamon.models.lite.targets import KNOWN, targets
from vitamon.records import Array, BeatSeries, Clip, Source
from vitamon.simulator.noise import log_uniform
from vitamon.simulator.traces import simulate_trace
from vitamon.vision.cues import CUES

SAMPLES = 480
_SPEEDS = (0.78, 1.3)
_PULSELESS_DRAWS = 2.2  # times as often as others, since such a face can be given any pulse
_LONGEST_WEIGHT_S = 120  # a longer recording is drawn no more often
# Of simulated traces: faces; those without a pulse; and of fingertips, those that ring as they land.
_FACES, _PULSELESS, _LANDINGS = 0.42, 0.16, 0.35
_RECORDED_IN_ONE_CHANNEL, _COLUMNS = 0.65, 0.75  # of recorded traces; and of single channels, those read from a table
_DIMMEST_CHANNEL = 10.0  # a fingertip's green may be too dark to hold a pulse
_ENDINGS = 0.15  # of windows, which end in a gap as a recording does


@dataclass(frozen=True)
class Labelled:
    """Frames with the times at which their pulse rises; `beats` is empty where there is no pulse."""

    frames: Frames
    beats: BeatSeries
    source: Source

    @staticmethod
    def of(clip: Clip, beats: BeatSeries) -> "Labelled":
        return Labelled(
            Frames.of(capture_times(clip.time_s, clip.regions), clip.regions, clip.views), beats, clip.source
        )

    @property
    def takes_a_pulse(self) -> bool:
        return self.source == "face" and self.frames.pixels is not None and len(self.beats.time_s) == 0


def from_recording(item: Prepared) -> Labelled:
    return Labelled.of(item.clip, item.arrivals)


def series_at(time_s: Array) -> BeatSeries:
    return BeatSeries(time_s, np.ones(len(time_s)), 1000 * np.diff(time_s, prepend=np.nan))


def _simulated_trace(
    rng: Generator, duration_s: float, augmentation: LiteAugmentation | None
) -> tuple[Clip, BeatSeries]:
    source: Source = "face" if rng.random() < _FACES else "fingertip"
    heart = augment.lively_heart(rng) if augmentation and happens(rng, augmentation.lively_heart) else None
    pulse = augment.real_pulsation(rng, heart, duration_s, augmentation)
    trace = simulate_trace(rng, source, duration_s, alive=rng.random() > _PULSELESS, heart=heart, pulse=pulse)
    regions = trace.clip.regions
    if source == "fingertip" and rng.random() < _LANDINGS:
        frame_hz = 1 / trace.clip.frame_s
        ringing = augment.landing(rng, np.isfinite(regions[:, 0, 0]), log_uniform(rng, 0.01, 0.25), frame_hz)
        regions = np.minimum(regions * np.exp(ringing)[:, None], 255).astype(np.float32)
    return replace(trace.clip, regions=regions), series_at(trace.r_peaks_s + trace.arrival_s)


def _in_one_channel(rng: Generator, clip: Clip) -> Clip:
    """As a table of one column is read, or as a grey camera sees it."""
    green = clip.regions[:, 0, 1].astype(float)
    if np.nanmedian(green) < _DIMMEST_CHANNEL:
        return clip
    rgb = np.repeat(green[:, None], 3, axis=1)
    if rng.random() < _COLUMNS:
        light = as_light(clip.time_s, green)
        # Which way up a wave is can be misjudged in a short, noisy piece, but seldom in a whole recording.
        upright = np.nansum(np.sign(np.diff(light) * np.diff(green))) > 0
        rgb = (light if upright else 2 - light)[:, None] * FINGERTIP_RGB
    return replace(clip, regions=rgb[:, None].astype(np.float32))


def random_trace(rng: Generator, duration_s: float, augmentation: LiteAugmentation | None = None) -> Labelled:
    if augmentation and augmentation.pulses and happens(rng, augmentation.recorded_trace):
        clip, beats = augmentation.pulses.trace(rng, duration_s)
        one_channel = rng.random() < _RECORDED_IN_ONE_CHANNEL
    else:
        clip, beats = _simulated_trace(rng, duration_s, augmentation)
        one_channel = augmentation is not None and happens(rng, augmentation.one_channel)
    return Labelled.of(_in_one_channel(rng, clip) if one_channel else clip, beats)


def excerpt(
    rng: Generator, example: Labelled, length: int, augmentation: LiteAugmentation | None
) -> tuple[Frames, BeatSeries]:
    """The frames for `length` samples from somewhere in the example, and its beats, on a clock that starts there."""
    speed = log_uniform(rng, *_SPEEDS) if augmentation and happens(rng, augmentation.speed) else 1.0
    time_s = example.frames.time_s
    start_s = time_s[0] + rng.uniform(0, max(time_s[-1] - time_s[0] - length * speed / RATE_HZ, 0.03))
    frames = example.frames[slice(*np.searchsorted(time_s, [start_s - 0.5, start_s + length * speed / RATE_HZ + 0.5]))]
    frames = replace(frames, time_s=(frames.time_s - start_s) / speed)
    beats = BeatSeries(
        (example.beats.time_s - start_s) / speed, example.beats.confidence, example.beats.interval_ms / speed
    )
    return frames, beats


def window(
    rng: Generator, example: Labelled, length: int, augmentation: LiteAugmentation | None
) -> tuple[Array, BeatSeries]:
    """Samples from somewhere in the example, and its beats on their clock."""
    frames, beats = excerpt(rng, example, length, augmentation)
    rows, face = samples(frames, np.arange(length) / RATE_HZ), example.source == "face"
    if not augmentation or not rows.any():
        return rows, beats
    picture, cues = rows[:, :-CUES].reshape(length, 3, -1), rows[:, -CUES:]
    if example.takes_a_pulse and happens(rng, augmentation.fresh_pulse):
        beats = series_at(augment.with_fresh_pulse(rng, picture, augmentation))
    elif example.takes_a_pulse and happens(rng, augmentation.rhythmic_light):
        augment.in_rhythmic_light(rng, picture, cues)
    augment.relit(rng, picture, cues, face)
    if picture.shape[2] == PIXELS:
        picture = augment.reframed(rng, picture, cues, face)
    return np.concatenate([picture.reshape(length, -1), cues], axis=1), beats


@dataclass(frozen=True)
class Windows:
    """Draws batches, in which `simulated_share` of the windows come from the trace simulator."""

    examples: Sequence[Labelled]
    size: int
    simulated_share: float
    delay: int
    augmentation: LiteAugmentation | None = None

    @cached_property
    def _chances(self) -> Array:
        lengths_s = np.array([example.frames.time_s[-1] for example in self.examples]).clip(1, _LONGEST_WEIGHT_S)
        weights = lengths_s * [_PULSELESS_DRAWS if example.takes_a_pulse else 1 for example in self.examples]
        return weights / weights.sum()

    def example(self, rng: Generator) -> Labelled:
        return self.examples[rng.choice(len(self.examples), p=self._chances)]

    def cut(self, rng: Generator, example: Labelled, augmentation: LiteAugmentation | None) -> tuple[Array, BeatSeries]:
        return window(rng, example, SAMPLES, augmentation)

    def recorded(self, rng: Generator) -> tuple[Array, BeatSeries]:
        return self.cut(rng, self.example(rng), self.augmentation)

    def simulated(self, rng: Generator) -> tuple[Array, BeatSeries]:
        return self.cut(rng, random_trace(rng, SAMPLES / RATE_HZ + 0.05, self.augmentation), None)

    def _window(self, rng: Generator, simulated: bool) -> tuple[Array, Array]:
        rows, beats = self.simulated(rng) if simulated else self.recorded(rng)
        if rng.random() < _ENDINGS:
            rows[SAMPLES - rng.integers(self.delay, 2 * self.delay) :] = 0
        wanted = targets(np.arange(SAMPLES) / RATE_HZ, beats)
        wanted[:, KNOWN] *= rows.reshape(SAMPLES, -1).max(axis=1) > 0
        return rows, wanted

    def draw(self, rng: Generator) -> dict[str, Any]:
        """`groups` of windows of one shape, and their `targets`. A picture is a group alone, to fit the CPU's cache."""
        simulated = round(self.size * self.simulated_share) if self.examples else self.size
        windows = sorted((self._window(rng, index < simulated) for index in range(self.size)), key=lambda w: w[0].size)
        groups = []
        for size in sorted({rows.size for rows, _ in windows}):
            alike = [rows for rows, _ in windows if rows.size == size]
            groups += [rows[None] for rows in alike] if size > SAMPLES * PIXELS else [np.stack(alike)]
        return {"groups": groups, "targets": np.stack([wanted for _, wanted in windows]).astype(np.float32)}
