"""NeuroKit2's peak finder on a plain pulse signal: a yardstick for `evaluate`, not a method of `measure`."""

import warnings
from dataclasses import dataclass

import numpy as np

from vitamon.methods.base import joined_curve
from vitamon.methods.colour import pos, red
from vitamon.records import Array, Clip, Estimate
from vitamon.signal.beats import join, plausible_beats
from vitamon.signal.resample import even_grid, uniform_stretches

_RATE_HZ = 250


@dataclass(frozen=True)
class NeuroKitPeaks:
    """On red for a fingertip and POS for a face, upsampled, with every interval reported."""

    view = None

    def estimate(self, clip: Clip) -> Estimate:
        rule = red if clip.source == "fingertip" else pos
        waves = [(time_s, rule(rgb)) for time_s, rgb in uniform_stretches(clip.time_s, clip.colour(), 30.0, 3.0)]
        return Estimate(joined_curve(waves), join([plausible_beats(_peaks_s(*wave), None) for wave in waves]))


def _peaks_s(time_s: Array, wave: Array) -> Array:
    import neurokit2 as nk
    from scipy.interpolate import CubicSpline

    grid_s = even_grid(time_s[0], time_s[-1], _RATE_HZ)
    with warnings.catch_warnings(action="ignore"):
        try:
            clean = nk.ppg_clean(CubicSpline(time_s, wave)(grid_s), _RATE_HZ)
            return grid_s[np.asarray(nk.ppg_findpeaks(clean, _RATE_HZ)["PPG_Peaks"], int)]
        except IndexError:  # NeuroKit2's answer to a flat signal
            return np.empty(0)
