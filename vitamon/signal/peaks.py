"""Peaks, and their times between samples."""

import numpy as np

from vitamon.records import Array
from vitamon.signal.spectra import PULSE_BAND_HZ, power_spectrum, ranked_peaks

_LAG_SHARES = np.linspace(0.9, 1.1, 9)  # of a period, within which a wave is compared with itself
# A wave repeats only every second cycle if its autocorrelation is then this high, and this much higher than after one.
_LEAST_REPETITION, _LEAST_LEAD = 0.4, 0.3
# Breathing can do that too, so the fundamental must be there, with this share of its harmonic's power.
_LEAST_FUNDAMENTAL, _NEAR_HZ = 1 / 3, 0.12


def local_maxima(values: Array) -> Array:
    return np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])) + 1


def refine(time_s: Array, values: Array, index: Array) -> Array:
    """Times of the vertices of parabolas through each peak and its two neighbours."""
    index = np.clip(index, 1, len(values) - 2).astype(int)
    before, peak, after = values[index - 1], values[index], values[index + 1]
    bend = before - 2 * peak + after
    shift = np.divide(before - after, 2 * bend, out=np.zeros(len(index)), where=bend < 0).clip(-0.5, 0.5)
    return np.interp(index + shift, np.arange(len(time_s)), time_s)


def dominant_hz(values: Array, rate_hz: float, band_hz: tuple[float, float] = PULSE_BAND_HZ) -> float:
    frequency_hz, power = power_spectrum(values, rate_hz)
    return float(frequency_hz[ranked_peaks(frequency_hz, power, band_hz)[0]])


def _period(pulse: Array, rate_hz: float) -> float:
    """In samples. The strongest frequency of a slow, sharp pulse can be its second harmonic."""
    frequency_hz, power = power_spectrum(pulse, rate_hz)
    peak_hz = float(frequency_hz[ranked_peaks(frequency_hz, power, PULSE_BAND_HZ)[0]])
    fundamental, harmonic = (power[np.abs(frequency_hz - hz) < _NEAR_HZ].sum() for hz in (peak_hz / 2, peak_hz))
    period = rate_hz / peak_hz
    if peak_hz / 2 < PULSE_BAND_HZ[0] or fundamental < _LEAST_FUNDAMENTAL * harmonic:
        return period
    products = np.correlate(pulse, pulse, "full")[len(pulse) - 1 :]
    lags, autocorrelation = np.arange(len(pulse)), products / (products[0] + 1e-30)
    one, two = (np.interp(cycles * period * _LAG_SHARES, lags, autocorrelation).max() for cycles in (1, 2))
    return 2 * period if two > max(_LEAST_REPETITION, one + _LEAST_LEAD) else period


def pick_peaks(time_s: Array, pulse: Array, window_s: float = 20.0) -> Array:
    """Peak times of an even, band-passed pulse: each the highest within 0.55 of the local period."""
    rate_hz = 1 / (time_s[1] - time_s[0])
    windows = np.array_split(np.arange(len(pulse)), max(1, round(len(pulse) / rate_hz / window_s)))
    periods = [_period(pulse[window], rate_hz) for window in windows]
    reach = 0.55 * np.interp(np.arange(len(pulse)), [window.mean() for window in windows], periods)
    candidates = local_maxima(pulse)
    free, kept = pulse > 0, []
    for index in candidates[np.argsort(-pulse[candidates])]:
        if free[index]:
            kept.append(index)
            free[max(0, index - int(reach[index])) : index + int(reach[index]) + 1] = False
    return refine(time_s, pulse, np.sort(kept))


def valley_bounded_peaks(values: Array, depth: Array) -> Array:
    """Indices of the maxima that have a valley at least `depth` lower on both sides."""
    peaks, rising, extreme, at = [], False, np.inf, 0
    for index, (value, least) in enumerate(zip(values.tolist(), depth.tolist(), strict=True)):
        if (value > extreme) if rising else (value < extreme):
            extreme, at = value, index
        elif abs(value - extreme) > least:
            if rising:
                peaks.append(at)
            rising, extreme, at = not rising, value, index
    return np.array(peaks, int)
