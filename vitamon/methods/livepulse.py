"""`livepulse`: our reconstruction from the one footnote that describes it, as adaptive peak counting."""

from dataclasses import dataclass

import numpy as np

from vitamon.methods.base import RATE_HZ
from vitamon.methods.covering import Covering
from vitamon.records import Clip, Estimate
from vitamon.signal.filters import centred_mean
from vitamon.signal.peaks import refine, valley_bounded_peaks


@dataclass(frozen=True)
class LivePulse(Covering):
    """A peak needs valleys `depth` times the local mean swing below it; swings beyond `outlier` are clipped."""

    depth: float = 1.3
    outlier: float = 4.0
    swing_window_s: float = 3.0

    def estimate(self, clip: Clip) -> Estimate:
        signal = self.joined(clip)
        level = centred_mean(signal.pulse, 3) - centred_mean(signal.pulse, 31)
        limit = self.outlier * np.median(np.abs(level)) if len(level) else 0
        swing = centred_mean(np.abs(level.clip(-limit, limit)), round(self.swing_window_s * RATE_HZ))
        peaks = valley_bounded_peaks(level, self.depth * swing + 1e-9)
        return self.from_marks(signal, refine(np.arange(len(level)), level, peaks) if len(peaks) else np.empty(0))
