"""The one protocol that every method follows."""

from collections.abc import Iterable
from typing import Protocol

import numpy as np

from vitamon.records import Array, Clip, Curve, Estimate
from vitamon.signal.resample import uniform_stretches
from vitamon.signal.spectra import pulse_band_power

RATE_HZ = 30.0  # the even grid of the classical methods
_WINDOW_S = 10.0


class Method(Protocol):
    @property
    def view(self) -> str | None:
        """The view (see `vision.views`) that the method wants sampled besides the regions."""

    def estimate(self, clip: Clip) -> Estimate:
        """Beats or a running rate. Gaps, flat signals and short clips give less, never an exception."""


def joined_curve(parts: Iterable[tuple[Array, Array]]) -> Curve:
    """One curve from (times, values) stretches, with a NaN after each."""
    closed = [(np.r_[time_s, time_s[-1] + 1e-3], np.r_[values, np.nan]) for time_s, values in parts if len(time_s)]
    return Curve(*map(np.concatenate, zip(*closed, strict=True))) if closed else Curve()


def spectral_doubt(pulse: Curve) -> str | None:
    """The classical methods' check that there is a pulse: one rhythm must dominate the pulse band.

    It turns away noise, but not a lamp, a hand or a codec that keeps a heart's rate.
    """
    windows: list[Array] = []
    for _, values in uniform_stretches(pulse.time_s, pulse.value, RATE_HZ, 3.0) if len(pulse.time_s) else ():
        windows += np.array_split(values, max(1, round(len(values) / RATE_HZ / _WINDOW_S)))
    if windows:
        # About the most that simulated noise of this length reaches.
        chance = 0.3 + 0.85 / np.sqrt(min(sum(map(len, windows)) / RATE_HZ, 120))
        # Differences flatten drift, whose steep spectrum would pass for a slow pulse. They also spread a slow,
        # sharp pulse over many harmonics, so the plain signal may speak for it, against a higher bar.
        for order, needed in ((1, chance), (0, chance + 0.35)):
            if np.median([pulse_band_power(np.diff(window, order), RATE_HZ)[1] for window in windows]) >= needed:
                return None
    return "no steady pulse stands out from the noise"
