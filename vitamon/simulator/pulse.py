"""The blood volume wave that each beat sends to the skin."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.random import Generator

from vitamon.records import Array, Curve
from vitamon.simulator.noise import drift, log_uniform

_RATE_HZ = 120.0
_LEAD = 60  # samples of a kernel before its steepest rise
_KERNEL_S = np.arange(-_LEAD, 300) / _RATE_HZ


@dataclass(frozen=True)
class PulseShape:
    """One person's wave.

    `windkessel` is an ejection and its reflection draining away: the sawtooth of real skin. `bumps` is a
    systolic and a diastolic Gaussian, and `stretched` the same scaled to each interval, as other
    simulators draw them. `sine` is all that is left of a fast or much smoothed pulse.
    `arrival_s` is from the R-peak to the steepest rise.
    """

    family: Literal["windkessel", "bumps", "stretched", "sine"]
    rise_s: float
    decay_s: float
    echo: float
    echo_s: float
    notch: float
    arrival_s: float
    arrival_jitter_s: float
    size_jitter: float


@dataclass(frozen=True)
class Pulsation:
    """A blood volume wave of RMS about 1, which rises fastest `arrival_s` after each R-peak."""

    volume: Curve
    r_peaks_s: Array
    arrival_s: float = 0.0


def draw_shape(rng: Generator, varied: bool = False) -> PulseShape:
    """A lifelike shape or, with `varied`, sometimes one of the other families."""
    kind = rng.random() if varied else 0.0
    return PulseShape(
        family="windkessel" if kind < 0.68 else "bumps" if kind < 0.8 else "stretched" if kind < 0.9 else "sine",
        rise_s=log_uniform(rng, 0.024, 0.07) if varied else rng.uniform(0.032, 0.055),
        decay_s=log_uniform(rng, 0.15, 1.5),
        echo=rng.uniform(0, 0.55),
        echo_s=rng.uniform(0.22, 0.38),
        notch=rng.uniform(0, 0.25),
        arrival_s=rng.uniform(0.15, 0.3),
        arrival_jitter_s=rng.uniform(0.002, 0.005),
        size_jitter=rng.uniform(0.03, 0.2),
    )


def _bell(x: Array, centre: float, width: float) -> Array:
    return np.exp(-0.5 * ((x - centre) / width) ** 2)


def _kernel(shape: PulseShape, interval_s: float) -> Array:
    """One beat's wave on `_KERNEL_S`. Ejection shortens as the heart speeds up."""
    time_s = _KERNEL_S / min(1.1, (interval_s / 0.85) ** 0.6)
    rise = shape.rise_s
    if shape.family == "bumps":
        width = 1.7 * rise
        return _bell(time_s, width, width) + shape.echo * _bell(time_s, width + shape.echo_s, 1.5 * width)
    inflow = _bell(time_s, 0, rise) + shape.echo * 0.6 * _bell(time_s, 2.4 * rise, 1.3 * rise)
    inflow += shape.echo * 0.4 * _bell(time_s, shape.echo_s + 0.06, 0.05)
    inflow -= shape.notch * _bell(time_s, shape.echo_s - 0.04, 0.04)
    drain = np.exp(-(_KERNEL_S - _KERNEL_S[0]) / (shape.decay_s * interval_s / 0.85))
    return np.cumsum(inflow / drain) * drain * (1 - _KERNEL_S.clip(0) / _KERNEL_S[-1]) ** 0.5


def _stretched(shape: PulseShape, arrivals_s: Array, sizes: Array, time_s: Array) -> Array:
    beats = np.interp(time_s, arrivals_s, np.arange(len(arrivals_s)))
    width = 0.26 if shape.family == "sine" else 0.03 + 2.2 * shape.rise_s

    def cycle(phase: Array) -> Array:
        return sum(
            (
                _bell(phase, turn, width) + shape.echo * _bell(phase, turn + shape.echo_s, 1.2 * width)
                for turn in range(-1, 3)
            ),
            np.zeros(1),
        )

    phase = np.linspace(0, 1, 201)
    steepest = phase[np.diff(cycle(phase)).argmax()]
    wave = np.interp((beats + steepest) % 1, phase, cycle(phase))
    return (wave - wave.mean()) * np.interp(time_s, arrivals_s, sizes)


def blood_volume(rng: Generator, shape: PulseShape, r_peaks_s: Array) -> Curve:
    """The wave at 120 Hz, with mean 0 and RMS 1. Its arrival, width and size all vary by beat."""
    count = len(r_peaks_s)
    intervals_s = np.diff(r_peaks_s, prepend=2 * r_peaks_s[0] - r_peaks_s[1])
    usual_s = float(np.median(intervals_s))
    arrivals_s = r_peaks_s + shape.arrival_s + shape.arrival_jitter_s * drift(rng, count, 1.0, 0.2)
    # A heart that had less time to fill ejects less.
    sizes = (intervals_s / usual_s).clip(0.4, 1.5) ** rng.uniform(0.3, 1.3)
    sizes *= np.exp(shape.size_jitter * drift(rng, count, 1.0, 0.2))
    time_s = np.arange(arrivals_s[0], arrivals_s[-1] + 2 / _RATE_HZ, 1 / _RATE_HZ)
    if shape.family in ("stretched", "sine"):
        wave = _stretched(shape, arrivals_s, sizes, time_s)
    else:
        kernel = _kernel(shape, usual_s)
        # A wider beat keeps its foot where it was, so the foot is the better mark of time.
        widening = -np.gradient(kernel, _KERNEL_S) * (_KERNEL_S + 2 * shape.rise_s).clip(0, 0.4)
        position = (arrivals_s - time_s[0]) * _RATE_HZ
        index, part = position.astype(int), position % 1
        wave = np.zeros(len(time_s))
        for response, weights in ((kernel, sizes), (widening, sizes * rng.normal(0, 0.04, count))):
            impulses = np.bincount(np.r_[index, index + 1], np.r_[weights * (1 - part), weights * part], len(time_s))
            wave += np.convolve(impulses, response)[_LEAD : _LEAD + len(time_s)]
    inner = wave[len(wave) // 8 :]
    return Curve(time_s, (wave - inner.mean()) / inner.std())
