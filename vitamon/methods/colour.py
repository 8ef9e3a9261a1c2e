"""`green`, `chrom` and `pos`: a fixed rule turns colour into a pulse, whose peaks are the beats."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vitamon.methods.base import RATE_HZ, joined_curve, spectral_doubt
from vitamon.records import Array, Clip, Curve, Estimate
from vitamon.signal.beats import join, plausible_beats
from vitamon.signal.filters import band_pass, centred_mean
from vitamon.signal.peaks import pick_peaks
from vitamon.signal.resample import uniform_stretches

_WINDOW = 48  # 1.6 s, as in both papers


def _relative(rgb: Array) -> Array:
    """Each channel's change as a share of its running level. The added level quiets a dead channel."""
    level = centred_mean(rgb, _WINDOW)
    return (rgb - level) / (level + 4)


def _tuned_sum(first: Array, second: Array, taper: Array) -> Array:
    """Overlap-add of `first + alpha * second`, where alpha evens their spread in each window."""
    a, b = (sliding_window_view(signal, _WINDOW) for signal in (first, second))
    windows = a + (a.std(axis=1) / (b.std(axis=1) + 1e-12))[:, None] * b
    windows = (windows - windows.mean(axis=1, keepdims=True)) * taper
    place = np.arange(len(windows))[:, None] + np.arange(_WINDOW)
    return np.bincount(place.ravel(), windows.ravel()) / np.convolve(np.ones(len(windows)), taper)


def green(rgb: Array) -> Array:
    """Verkruysse, Svaasand and Nelson (2008). Blood darkens the skin, hence the sign."""
    return -_relative(rgb)[:, 1]


def chrom(rgb: Array) -> Array:
    """De Haan and Jeanne (2013)."""
    r, g, b = band_pass(_relative(rgb), RATE_HZ, (0.6, 4.0)).T
    return _tuned_sum(3 * r - 2 * g, -(1.5 * r + g - 1.5 * b), np.hanning(_WINDOW + 2)[1:-1])


def pos(rgb: Array) -> Array:
    """Wang, den Brinker, Stuijk and de Haan (2017)."""
    r, g, b = _relative(rgb).T
    return -_tuned_sum(g - b, g + b - 2 * r, np.ones(_WINDOW))


def red(rgb: Array) -> Array:
    return -_relative(rgb)[:, 0]


def clearest_channel(rgb: Array) -> Array:
    """Red, unless it is clipped: the usual choice for a fingertip."""
    return green(rgb) if np.median(rgb[:, 0]) > 250 and np.median(rgb[:, 1]) > 2 else red(rgb)


def best_plain_pulse(rgb: Array, fingertip: bool) -> Array:
    """The rule that needs no training and suits the source; grey video has only brightness to go by."""
    if fingertip:
        return clearest_channel(rgb)
    return green(rgb) if np.ptp(rgb, axis=1).mean() < 0.5 else pos(rgb)


def display_pulse(clip: Clip) -> Curve:
    """The measured colour's pulse, lightly smoothed, for showing beside beats found some other way."""
    waves = [
        (time_s, centred_mean(best_plain_pulse(rgb, clip.source == "fingertip"), 3))
        for time_s, rgb in uniform_stretches(clip.time_s, clip.colour(), RATE_HZ, 2.0)
    ]
    return joined_curve(waves)


@dataclass(frozen=True)
class ColourMethod:
    """`tolerance` is how far an interval may lie from its neighbours' median; None reports them all."""

    rule: Literal["green", "chrom", "pos"]
    band_hz: tuple[float, float] = (0.65, 3.5)
    tolerance: float | None = 0.3
    view = None

    def estimate(self, clip: Clip) -> Estimate:
        rule = {"green": green, "chrom": chrom, "pos": pos}[self.rule]
        waves = [(t, rule(rgb)) for t, rgb in uniform_stretches(clip.time_s, clip.colour(), RATE_HZ, 2.0)]
        pulses = [(time_s, band_pass(wave, RATE_HZ, self.band_hz)) for time_s, wave in waves]
        beats = join([plausible_beats(pick_peaks(*pulse), self.tolerance) for pulse in pulses])
        return Estimate(joined_curve(pulses), beats, doubt=spectral_doubt(joined_curve(pulses)))
