"""CardioWatch (Popescu, Ionescu and Popescu): two moving averages, then the time between peaks."""

from dataclasses import dataclass

import numpy as np

from vitamon.methods.base import RATE_HZ, joined_curve, spectral_doubt
from vitamon.records import Array, Clip, Curve, Estimate
from vitamon.signal.beats import join, plausible_beats, window_means
from vitamon.signal.filters import centred_mean, trailing_mean
from vitamon.signal.peaks import refine, valley_bounded_peaks
from vitamon.signal.resample import uniform_stretches
from vitamon.vision.fingertip import is_neutral


@dataclass(frozen=True)
class CardioWatch:
    """`averages` are in frames at 30 fps. A peak must stand out by `prominence` times the local mean swing.

    Intervals further than `tolerance` from their neighbours' median stay out of the average.
    """

    weights: tuple[float, float, float] = (0.4, 0.4, 0.2)
    warm_up_s: float = 5.0
    window_s: float = 10.0
    averages: tuple[int, int] = (6, 3)
    restart_range: tuple[float, float] = (70.0, 130.0)
    prominence: float = 0.5
    tolerance: float | None = 0.3
    view = "quarter"

    def misplaced(self, rgb: Array) -> Array:
        """The paper's restart test. Most well-placed fingers are in its range too, so red ones are spared."""
        mean = rgb @ self.weights
        return (mean >= self.restart_range[0]) & (mean <= self.restart_range[1]) & is_neutral(rgb)

    def estimate(self, clip: Clip) -> Estimate:
        rgb = clip.colour(self.view)
        misplaced = self.misplaced(rgb)
        # Where the whole recording has such a colour, as under other camera gains, the test says nothing.
        restart = misplaced if misplaced.mean() < 0.5 else np.zeros(len(rgb), bool)
        mean = np.where(restart, np.nan, rgb @ self.weights)
        pulses, parts, rates = [], [], []
        for time_s, values in uniform_stretches(clip.time_s, mean, RATE_HZ, self.warm_up_s + 2):
            time_s, smooth = self._denoised(time_s, values)
            level = smooth - centred_mean(smooth, 45)
            peaks = valley_bounded_peaks(smooth, self.prominence * centred_mean(np.abs(level), 90) + 1e-9)
            beats = plausible_beats(refine(time_s, smooth, peaks), self.tolerance)
            ends_s = np.arange(min(time_s[0] + self.window_s, time_s[-1]), time_s[-1] + 1e-6, self.window_s)
            rates.append((ends_s, 60_000 / window_means(beats.time_s, beats.interval_ms, ends_s, self.window_s)))
            pulses.append((time_s, -level))
            parts.append(beats)
        pulse = joined_curve(pulses)
        doubt = (
            spectral_doubt(pulse)
            if pulses
            else f"it needs {self.warm_up_s + 2:g} s of steady covering, with its warm-up"
        )
        rate = Curve(*map(np.concatenate, zip(*rates, strict=True))) if rates else Curve()
        return Estimate(pulse, join(parts), rate, self.window_s, doubt=doubt)

    def _denoised(self, time_s: Array, values: Array) -> tuple[Array, Array]:
        """After the warm-up, with the times moved back by the averages' delay."""
        start = round(self.warm_up_s * RATE_HZ)
        smooth = trailing_mean(trailing_mean(values, self.averages[0]), self.averages[1])
        return time_s[start:] - (sum(self.averages) - 2) / 2 / RATE_HZ, smooth[start:]
