"""Heart Rate Spy (Hergert and Keyes): two exponential averages of green, then peaks between valleys."""

from dataclasses import dataclass

import numpy as np

from vitamon.methods.base import joined_curve, spectral_doubt
from vitamon.records import Array, BeatSeries, Clip, Curve, Estimate
from vitamon.signal.beats import join
from vitamon.signal.filters import exponential_mean
from vitamon.signal.peaks import refine, valley_bounded_peaks
from vitamon.signal.resample import unbroken


@dataclass(frozen=True)
class HeartRateSpy:
    """The weights are per frame at 30 fps. Valleys must lie `depth` levels below a peak or, with None,
    `relative_depth` times the recording's median swing over a second.
    """

    level_weight: float = 1 / 50
    noise_weight: float = 1 / 3
    depth: float | None = None
    relative_depth: float = 0.35
    rate_range_bpm: tuple[float, float] = (40.0, 200.0)
    max_change: float = 0.3
    averaged: int = 4
    view = "smoothed"

    def estimate(self, clip: Clip) -> Estimate:
        rgb = clip.colour(self.view)
        # A fingertip may have no green at all.
        dead = clip.source == "fingertip" and not np.nanmax(rgb[:, 1], initial=0) > 2
        green = rgb[:, 0 if dead else 1]
        pulses, variances, parts, rates = [], [], [], []
        for part in unbroken(clip.time_s, np.isfinite(green)):
            time_s = clip.time_s[part]
            variance = green[part] - exponential_mean(time_s, green[part], self.level_weight)
            smooth = exponential_mean(time_s, variance, self.noise_weight)
            peaks = valley_bounded_peaks(smooth, np.full(len(smooth), self._depth(time_s, smooth)))
            beats, rate_bpm = self._without_outliers(refine(time_s, smooth, peaks))
            pulses.append((time_s, -smooth))
            variances.append((time_s, variance))
            parts.append(beats)
            rates.append(rate_bpm)
        beats, doubt = join(parts), spectral_doubt(joined_curve(variances))
        return Estimate(joined_curve(pulses), beats, Curve(beats.time_s, np.concatenate([[], *rates])), doubt=doubt)

    def _depth(self, time_s: Array, smooth: Array) -> float:
        seconds = np.array_split(smooth, min(len(smooth), max(1, round(time_s[-1] - time_s[0]))))
        return self.depth or self.relative_depth * float(np.median([np.ptp(second) for second in seconds])) + 1e-9

    def _without_outliers(self, peaks_s: Array) -> tuple[BeatSeries, Array]:
        """Discard peaks that come too soon, distrust intervals that run too long, and average the last four.

        The pace to keep to is the median of the recent raw intervals, so that it cannot lock onto a mistake.
        """
        shortest_s, longest_s = 60 / self.rate_range_bpm[1], 60 / self.rate_range_bpm[0]
        raw_s = np.diff(peaks_s)
        rows: list[tuple[float, float, float, float]] = []
        trusted_s: list[float] = []
        for index, peak_s in enumerate(peaks_s.tolist()):
            interval_s = peak_s - rows[-1][0] if rows else np.nan
            pace_s = np.median(raw_s[max(0, index - 15) : max(index, 5)]) if len(raw_s) else np.nan
            if interval_s < max(shortest_s, (1 - self.max_change) * pace_s):
                continue
            trusted = interval_s <= min(longest_s, (1 + self.max_change) * pace_s)
            trusted_s += [interval_s] if trusted else []
            rate_bpm = 60 / np.mean(trusted_s[-self.averaged :]) if len(trusted_s) >= self.averaged else np.nan
            rows.append((peak_s, 1.0 if trusted else 0.5, 1000 * interval_s if trusted else np.nan, float(rate_bpm)))
        time_s, confidence, interval_ms, rates_bpm = np.array(rows).reshape(-1, 4).T
        return BeatSeries(time_s, confidence, interval_ms), rates_bpm
