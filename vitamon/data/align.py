"""Putting a reference on the video's clock, from the beats alone.

Any shift by whole beats lines the two series up about equally well. Only the true one also makes
the intervals agree, long for long and short for short, so that is the test.
"""

from dataclasses import dataclass

import numpy as np

from vitamon.records import Array, BeatSeries
from vitamon.signal.matching import nearest

MAX_DRIFT = 0.005
_BIN_S = 0.02
_NEAR_S = 0.15
_SEARCH_S = 240.0
_RIVALS = 24
_LEAST_INTERVALS = 8
_LEAST_SHARE = 0.3
_LEAST_MARGIN = 2.5  # standard errors by which the best fit must beat every other


class AlignmentError(ValueError):
    """The beats do not settle the offset. The message says why."""


@dataclass(frozen=True)
class Alignment:
    """A reference beat at time t has its pulse at `offset_s + (1 + drift) * t`, arrival time included."""

    offset_s: float
    drift: float = 0.0

    def apply(self, reference_s: Array) -> Array:
        return self.offset_s + (1 + self.drift) * reference_s


def _candidates(pulse_s: Array, reference_s: Array, max_offset_s: float) -> list[Alignment]:
    """The lines along which most beats coincide, one for each whole-beat shift."""
    middle_s = float(np.median(pulse_s))
    pulse_s = pulse_s[np.abs(pulse_s - middle_s) <= _SEARCH_S / 2]
    reach_s = max_offset_s + MAX_DRIFT * abs(middle_s)
    reference_s = reference_s[np.abs(reference_s - middle_s) <= _SEARCH_S / 2 + reach_s]
    if len(pulse_s) == 0:
        return []
    rows, columns = np.nonzero(np.abs(pulse_s[:, None] - reference_s) < reach_s)
    lags_s, along_s = pulse_s[rows] - reference_s[columns], reference_s[columns] - middle_s
    drifts = np.linspace(-MAX_DRIFT, MAX_DRIFT, 2 * int(MAX_DRIFT * np.ptp(pulse_s) / 0.04) + 3)
    edges_s = np.arange(-reach_s, reach_s + _BIN_S, _BIN_S)
    kernel = np.exp(-0.5 * (np.arange(-5, 6) / 1.7) ** 2)
    votes = np.array([np.convolve(np.histogram(lags_s - d * along_s, edges_s)[0], kernel, "same") for d in drifts])
    strength, found = votes.max(axis=0), list[Alignment]()
    while len(found) < _RIVALS and strength.max() > 0:
        best = int(strength.argmax())
        drift = float(drifts[votes[:, best].argmax()])
        found.append(Alignment(edges_s[best] + _BIN_S / 2 - drift * middle_s, drift))
        strength[max(0, best - 11) : best + 12] = 0
    return found


def _refined(line: Alignment, pulse_s: Array, reference_s: Array) -> Alignment:
    """A robust line through the paired beats, over a span that widens to the whole recording."""
    middle_s, reach_s = float(np.median(pulse_s)), _SEARCH_S / 4
    for _ in range(3 + int(np.log2(1 + np.ptp(pulse_s) / _SEARCH_S)) + 1):
        reach_s *= 2
        ours_s = pulse_s[np.abs(pulse_s - middle_s) <= reach_s]
        paired_s = reference_s[nearest(ours_s, line.apply(reference_s))]
        residual_s = ours_s - line.apply(paired_s)
        close = np.abs(residual_s) < _NEAR_S
        if close.sum() < 4 or np.ptp(paired_s[close]) == 0:
            break
        x, y = paired_s[close], (ours_s - paired_s)[close]
        spread_s = 1.5 * np.median(np.abs(residual_s[close])) + 1e-3
        weights = 1 / (1 + (residual_s[close] / (2.5 * spread_s)) ** 2)
        x_mean, y_mean = np.average(x, weights=weights), np.average(y, weights=weights)
        # Shrunk toward no drift, as a short recording cannot tell drift from noise.
        drift = np.sum(weights * (x - x_mean) * (y - y_mean)) / (
            np.sum(weights * (x - x_mean) ** 2) + (spread_s / 0.001) ** 2
        )
        drift = float(np.clip(drift, -MAX_DRIFT, MAX_DRIFT))
        line = Alignment(float(y_mean - drift * x_mean), drift)
    return line


def _interval_errors_ms(line: Alignment, pulse: BeatSeries, reference: BeatSeries) -> Array:
    """For each trusted pulse interval: its error, infinity if it matches none, NaN beyond the reference."""
    moved_s = line.apply(reference.time_s)
    partner = nearest(pulse.time_s, moved_s)
    close = np.abs(pulse.time_s - moved_s[partner]) < _NEAR_S
    matched = np.r_[False, close[1:] & close[:-1] & (np.diff(partner) == 1)]
    error_ms = np.where(matched, np.abs(pulse.interval_ms - (1 + line.drift) * reference.interval_ms[partner]), np.inf)
    covered = np.isfinite(np.r_[reference.interval_ms, np.nan][np.searchsorted(moved_s, pulse.time_s - _NEAR_S)])
    return np.where(covered, error_ms, np.nan)[np.isfinite(pulse.interval_ms)]


def _margin(best_ms: Array, rival_ms: Array) -> float:
    """By how many standard errors the best line's intervals agree better than a rival's."""
    both = ~np.isnan(best_ms) & ~np.isnan(rival_ms)
    if both.sum() < _LEAST_INTERVALS:
        return np.inf if np.median(rival_ms[~np.isnan(rival_ms)]) > 2 * np.nanmedian(best_ms) else 0.0
    gain = _loss(rival_ms[both]) - _loss(best_ms[both])
    return float(gain.mean() * np.sqrt(len(gain)) / (gain.std() + 0.02))


def _loss(error_ms: Array) -> Array:
    return np.log(5 + np.minimum(error_ms, 150))


def align(pulse: BeatSeries, reference: BeatSeries, max_offset_s: float = 30.0) -> Alignment:
    """Offset and clock drift. Raises `AlignmentError` unless one fit is clearly better than all others."""
    trusted = int(np.isfinite(pulse.interval_ms).sum())
    if min(trusted, np.isfinite(reference.interval_ms).sum()) < _LEAST_INTERVALS:
        raise AlignmentError("too few clear beats to estimate the offset from")
    fits = []
    for candidate in _candidates(pulse.time_s, reference.time_s, max_offset_s):
        line = _refined(candidate, pulse.time_s, reference.time_s)
        error_ms = _interval_errors_ms(line, pulse, reference)
        judged = error_ms[~np.isnan(error_ms)]
        matched = int(np.isfinite(judged).sum())
        if matched >= max(_LEAST_INTERVALS // 2, _LEAST_SHARE * len(judged) / 2):
            # Evidence over chance, summed, so that a short overlap cannot win by luck.
            fits.append((float(np.sum(np.log(100) - _loss(judged))), matched / len(judged), matched, line, error_ms))
    fits.sort(key=lambda fit: -fit[0])
    if not fits or fits[0][1] < _LEAST_SHARE or fits[0][2] < _LEAST_INTERVALS:
        raise AlignmentError(f"the beats match at no offset within {max_offset_s:g} s; is this the right reference?")
    *_, best, best_ms = fits[0]
    centre_s = np.array(np.median(pulse.time_s))
    for *_, rival, rival_ms in fits[1:]:
        distinct = abs(rival.apply(centre_s) - best.apply(centre_s)) > _NEAR_S
        if distinct and _margin(best_ms, rival_ms) < _LEAST_MARGIN:
            raise AlignmentError(
                f"the offset is ambiguous: {best.offset_s:+.2f} s and {rival.offset_s:+.2f} s fit about equally "
                "well (too regular a rhythm, too noisy a pulse, or the wrong reference)"
            )
    return best
