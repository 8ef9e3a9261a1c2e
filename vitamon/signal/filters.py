"""Filters for evenly sampled signals, along the first axis."""

import numpy as np

from vitamon.records import Array


def band_pass(values: Array, rate_hz: float, band_hz: tuple[float, float], order: int = 2) -> Array:
    """Butterworth, forwards and backwards, so that no peak moves."""
    from scipy.signal import butter, sosfiltfilt

    sections = butter(order, (band_hz[0], min(band_hz[1], 0.45 * rate_hz)), "band", fs=rate_hz, output="sos")
    return sosfiltfilt(sections, values, axis=0, padlen=min(len(values) - 1, round(2 * rate_hz / band_hz[0])))


def detrend(values: Array, smoothness: float) -> Array:
    """Remove the smoothness-priors trend of Tarvainen, Ranta-aho and Karjalainen (2002)."""
    from scipy.linalg import solveh_banded

    ones = np.ones(len(values) - 2)
    bands = smoothness**2 * np.array(
        [np.r_[0, 0, ones], np.r_[0, np.convolve(ones, [-2, -2])], np.convolve(ones, [1, 4, 1])]
    )
    bands[2] += 1
    return values - solveh_banded(bands, values)


def trailing_mean(values: Array, count: float) -> Array:
    """Mean of the last `count` samples, a fraction of a sample included; of fewer at the start."""
    total = np.r_[0, np.cumsum(values - values[0])]
    stop = np.arange(1, len(values) + 1)
    start = (stop - count).clip(0)
    return values[0] + (total[1:] - np.interp(start, np.arange(len(total)), total)) / (stop - start)


def centred_mean(values: Array, count: int) -> Array:
    """Mean of the samples up to `count` // 2 to either side."""
    index, reach = np.arange(len(values)), count // 2
    start, stop = (index - reach).clip(0), (index + reach + 1).clip(max=len(values))
    total = np.concatenate([np.zeros_like(values[:1], float), np.cumsum(values, axis=0, dtype=float)])
    return ((total[stop] - total[start]).T / (stop - start)).T


def exponential_mean(time_s: Array, values: Array, weight_at_30_fps: float) -> Array:
    """An exponential moving average that forgets at the same speed whatever the frame times."""
    weights = 1 - (1 - weight_at_30_fps) ** (30 * np.diff(time_s, prepend=time_s[0]))
    level, means = float(values[0]), []
    for weight, value in zip(weights.tolist(), values.tolist(), strict=True):
        level += weight * (value - level)
        means.append(level)
    return np.array(means)


def standardise(values: Array) -> Array:
    return (values - values.mean(axis=0)) / (values.std(axis=0) + 1e-12)
