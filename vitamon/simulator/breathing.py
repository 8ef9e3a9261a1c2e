"""Breathing of a known rate, which moves the heart's rhythm, the pulse, the head and the shoulders together."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from vitamon.records import Array, Curve
from vitamon.simulator.noise import drift, log_uniform

_RATE_HZ, _MARGIN_S = 10.0, 20.0
_INHALING = 0.4  # of a breath
_SIGH_SHARE, _SIGH_LENGTH, _SIGH_DEPTH = 0.02, 1.7, 2.0
_VAGAL_CORNER_HZ = 0.25  # above which the heart follows breathing less and less


@dataclass(frozen=True)
class Breathing:
    """`volume` is the lungs', with an RMS of 1, and a breath starts at each of `breaths_s`.

    The rest is the RMS of what it moves: a beat's `size` as a share, the `baseline` against the pulse's own RMS, and
    the `head` and the `shoulders` in face sides.
    """

    volume: Curve
    breaths_s: Array
    size: float
    baseline: float
    head: float
    shoulders: float

    def at(self, time_s: Array) -> Array:
        return np.interp(time_s, self.volume.time_s, self.volume.value)


def draw_breathing(rng: Generator, per_min: float, duration_s: float, unsteadiness: float | None = None) -> Breathing:
    """`unsteadiness` is the share by which breaths differ in length: 0.03 when paced, and 0.2 when restless."""
    unsteadiness = log_uniform(rng, 0.05, 0.22) if unsteadiness is None else unsteadiness
    count = int(2 * (duration_s + 2 * _MARGIN_S) * per_min / 60) + 8
    lengths = np.exp(unsteadiness * (0.8 * rng.standard_normal(count) + 0.6 * drift(rng, count, 1.0, 0.03, 1.5)))
    depths = lengths**0.5 * np.exp(1.3 * unsteadiness * rng.standard_normal(count))
    sighs = rng.random(count) < _SIGH_SHARE * unsteadiness / 0.1
    lengths[sighs], depths[sighs] = _SIGH_LENGTH * lengths[sighs], _SIGH_DEPTH * depths[sighs]
    breaths_s = np.r_[0, np.cumsum(lengths / lengths.mean())] * 60 / per_min - _MARGIN_S
    time_s = np.arange(-_MARGIN_S, duration_s + _MARGIN_S, 1 / _RATE_HZ)
    share, number = np.modf(np.interp(time_s, breaths_s, np.arange(count + 1)))
    # Air leaves quickly at first, so that the lungs rest before the next breath.
    filling = np.where(share < _INHALING, share / _INHALING, ((1 - share) / (1 - _INHALING)) ** rng.uniform(1, 1.8))
    volume = depths[number.astype(int).clip(max=count - 1)] * np.sin(np.pi / 2 * filling) ** 2
    shoulders = log_uniform(rng, 0.001, 0.008)
    return Breathing(
        Curve(time_s, (volume - volume.mean()) / volume.std()),
        breaths_s,
        size=log_uniform(rng, 0.02, 0.12),
        baseline=log_uniform(rng, 0.05, 0.5),
        head=shoulders * rng.uniform(0.15, 0.7),
        shoulders=shoulders,
    )


def sinus_arrhythmia(breathing: Breathing, time_s: Array) -> Array:
    """The swing of the intervals, with an RMS of 1. They shorten as the lungs fill."""
    volume = breathing.volume
    lag = np.exp(-2 * np.pi * _VAGAL_CORNER_HZ * np.arange(round(5 * _RATE_HZ)) / _RATE_HZ)
    swing = -np.convolve(volume.value, lag)[: len(volume.value)]
    return np.interp(time_s, volume.time_s, swing / swing.std())


def breathed(pulse: Curve, breathing: Breathing) -> Curve:
    """The blood volume wave, smaller and lower while the chest draws blood in."""
    volume = breathing.at(pulse.time_s)
    return Curve(pulse.time_s, pulse.value * np.exp(-breathing.size * volume) - breathing.baseline * volume)
