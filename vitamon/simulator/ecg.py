"""An ECG with R-peaks at given times, which NeuroKit2's simulator cannot be asked for."""

import numpy as np
from numpy.random import Generator

from vitamon.records import Array
from vitamon.simulator.noise import drift

RATE_HZ = 250.0
# P, Q, R, S and T as Gaussians: time from R in s, width in s, height in mV.
_WAVES = np.array(
    [[-0.16, 0.025, 0.12], [-0.028, 0.008, -0.12], [0, 0.01, 1.0], [0.03, 0.009, -0.22], [0.26, 0.05, 0.28]]
)


def electrocardiogram(rng: Generator, r_peaks_s: Array, duration_s: float) -> tuple[Array, Array]:
    """Times and millivolts at 250 Hz, with wander, hum and muscle noise, and either way up."""
    time_s = np.arange(0, duration_s, 1 / RATE_HZ)
    heights = _WAVES[:, 2] * rng.uniform(0.7, 1.3, len(_WAVES))
    squeeze = min(1.0, float(np.sqrt(np.median(np.diff(r_peaks_s)))))
    centres_s = _WAVES[:, 0] * [squeeze, 1, 1, 1, squeeze]
    millivolts = np.zeros(len(time_s))
    for peak_s in r_peaks_s:
        near = slice(*np.searchsorted(time_s, [peak_s - 0.3, peak_s + 0.5]))
        distance = (time_s[near, None] - peak_s - centres_s) / _WAVES[:, 1]
        millivolts[near] += np.exp(-0.5 * distance**2) @ heights * rng.normal(1, 0.04)
    millivolts += 0.12 * drift(rng, len(time_s), RATE_HZ, 0.2, 2) + rng.normal(0, 0.015, len(time_s))
    millivolts += rng.uniform(0, 0.03) * np.sin(2 * np.pi * 50 * time_s)
    return time_s, millivolts * (1 if rng.random() < 0.75 else -1)
