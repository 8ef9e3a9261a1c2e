"""`ica` (Poh, McDuff and Picard, 2010), as Monkaresi, Calvo and Yan describe it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from vitamon.errors import VitamonError
from vitamon.methods.base import RATE_HZ, joined_curve, spectral_doubt
from vitamon.records import Array, Clip, Curve, Estimate
from vitamon.signal.filters import detrend, standardise
from vitamon.signal.jade import jade
from vitamon.signal.resample import uniform_stretches
from vitamon.signal.spectra import power_spectrum, ranked_peaks

COMPONENTS = ("first", "second", "third", "highest")


@dataclass(frozen=True)
class Analysis:
    """`smoothness` is the detrending's lambda at 30 Hz; 100 cuts off near 0.5 Hz.

    A clip shorter than `window_s` is taken as one window, if it lasts `least_s`.
    """

    window_s: float = 30.0
    step_s: float = 1.0
    least_s: float = 8.0
    smoothness: float = 100.0
    band_hz: tuple[float, float] = (0.75, 4.0)
    max_change_bpm: float = 12.0


@dataclass(frozen=True)
class Readings:
    """For each window, and each of `COMPONENTS`: the strongest rate, the rate that the continuity rule
    chose, and the rank of that peak (1 is the strongest; 0 means that the last rate was kept). `pulse` is the
    component with the highest peak, from window to window.
    """

    end_s: Array
    strongest_bpm: Array
    chosen_bpm: Array
    rank: Array
    window_s: float
    pulse: Curve

    @property
    def features(self) -> Array:
        """(windows, 9) for the kNN and linear heads."""
        return np.hstack([self.strongest_bpm[:, :3], self.chosen_bpm[:, :3], self.rank[:, :3]])


def independent_sources(rgb: Array, smoothness: float) -> Array:
    """(sources, samples): detrend, normalise, JADE. There are fewer than three if a channel is flat."""
    varying = rgb[:, np.ptp(rgb, axis=0) > 1e-6]
    if varying.size == 0:
        return np.empty((0, len(rgb)))
    normalised = standardise(detrend(varying - varying.mean(axis=0), smoothness))
    return jade(normalised) @ normalised.T


def continuity_rule(peaks_bpm: Array, last_bpm: float, max_change_bpm: float) -> tuple[float, int]:
    """The strongest peak within reach of the last rate, and its rank; else the last rate, and 0."""
    allowed = np.flatnonzero(~(np.abs(peaks_bpm - last_bpm) > max_change_bpm))
    return (float(peaks_bpm[allowed[0]]), int(allowed[0]) + 1) if len(allowed) else (last_bpm, 0)


def _ranked_rates(sources: Array, band_hz: tuple[float, float]) -> tuple[list[Array], int]:
    """Peak rates, strongest first, of each of `COMPONENTS`, and which source has the highest peak.

    The last source stands in for missing ones.
    """
    frequency_hz, powers = power_spectrum(sources, RATE_HZ)
    peaks = [ranked_peaks(frequency_hz, power, band_hz) for power in powers]
    highest = int(np.argmax([power[index[0]] for power, index in zip(powers, peaks, strict=True)]))
    return [60 * frequency_hz[peaks[min(source, len(peaks) - 1)]] for source in (0, 1, 2, highest)], highest


def analyse(clip: Clip, analysis: Analysis) -> Readings:
    """Windows with a gap in them are skipped, as in the paper."""
    stretches = list(uniform_stretches(clip.time_s, clip.colour("central"), RATE_HZ, analysis.least_s))
    length = min(round(analysis.window_s * RATE_HZ), max((len(rgb) for _, rgb in stretches), default=0))
    ends_s, rows, waves, shown_s = [], [], [], -np.inf
    for time_s, rgb in stretches:
        last_bpm = [np.nan] * len(COMPONENTS)
        for stop in range(length, len(rgb) + 1, max(1, round(analysis.step_s * RATE_HZ))):
            sources = independent_sources(rgb[stop - length : stop], analysis.smoothness)
            if len(sources) == 0:
                continue
            rates, highest = _ranked_rates(sources, analysis.band_hz)
            chosen = [continuity_rule(*pair, analysis.max_change_bpm) for pair in zip(rates, last_bpm, strict=True)]
            last_bpm = [bpm for bpm, _ in chosen]
            if time_s[stop - length] > shown_s:
                waves.append((time_s[stop - length : stop], -sources[highest]))
                shown_s = time_s[stop - 1]
            ends_s.append(time_s[stop - 1])
            rows.append([[peaks[0] for peaks in rates], last_bpm, [rank for _, rank in chosen]])
    strongest, chosen_bpm, rank = np.array(rows, float).reshape(-1, 3, len(COMPONENTS)).transpose(1, 0, 2)
    return Readings(np.array(ends_s), strongest, chosen_bpm, rank, length / RATE_HZ, joined_curve(waves))


def rate_estimate(readings: Readings, rate_bpm: Array, analysis: Analysis) -> Estimate:
    pulse = readings.pulse
    doubt = spectral_doubt(pulse)
    if len(rate_bpm) == 0:
        doubt = f"ICA needs {analysis.least_s:g} s of changing colour without a gap"
    return Estimate(pulse, rate_bpm=Curve(readings.end_s, rate_bpm), rate_window_s=readings.window_s, doubt=doubt)


@dataclass(frozen=True)
class Ica(Analysis):
    """`highest` is the component with the highest peak of all."""

    component: Literal["first", "second", "third", "highest"] = "highest"
    view = "central"

    def __post_init__(self) -> None:
        if self.component not in COMPONENTS:
            raise VitamonError(f"the component is '{self.component}', not one of {', '.join(COMPONENTS)}")

    def estimate(self, clip: Clip) -> Estimate:
        readings = analyse(clip, self)
        return rate_estimate(readings, readings.chosen_bpm[:, COMPONENTS.index(self.component)], self)
