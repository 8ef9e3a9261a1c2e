"""The network's input: region colours at 30 Hz, made from frames as they arrive."""

import numpy as np

from vitamon.records import Array
from vitamon.signal.resample import MAX_STEP_S, resample
from vitamon.signal.steady import LOOK_AHEAD_S, MEMORY_FRAMES, steady_clock

RATE_HZ = 30.0


def capture_times(time_s: Array, regions: Array) -> Array:
    return steady_clock(time_s, regions.sum(axis=(1, 2), dtype=float))


def on_grid(time_s: Array, regions: Array, grid_s: Array) -> Array:
    """(regions, samples, 3) float32, with zeros in gaps."""
    return np.nan_to_num(resample(time_s, regions, grid_s, RATE_HZ)).transpose(1, 0, 2).astype(np.float32)


class Grid:
    """Sample n lies n / 30 s after `start_s`, the first frame. Chunking does not change the samples."""

    def __init__(self, steady: bool = True) -> None:
        self._steady = steady
        self._time_s = np.empty(0)
        self._regions = np.empty((0, 1, 3), np.float32)
        self.start_s = 0.0
        self.samples = 0

    def push(self, time_s: Array, regions: Array, last: bool = False) -> Array:
        """Add (frames, regions, 3), and return the samples that no later frame can change."""
        if len(self._time_s) == 0:
            self.start_s, self._regions = float(time_s[0]), regions[:0]
        self._time_s, self._regions = np.r_[self._time_s, time_s], np.concatenate([self._regions, regions])
        clock_s = capture_times(self._time_s, self._regions) if self._steady else self._time_s
        until_s = clock_s[-1]
        if not last:
            final = np.flatnonzero(self._time_s <= self._time_s[-1] - LOOK_AHEAD_S)
            seen = final[np.isfinite(self._regions[final, 0, 0])]
            # A few missing frames may yet be bridged, so wait until they have become a gap.
            ends_s = [clock_s[seen[-1]]] if len(seen) else []
            ends_s += [clock_s[final[-1]] - MAX_STEP_S] if len(final) else []
            until_s = max(ends_s, default=self.start_s) - 0.5 / RATE_HZ
        stop = max(self.samples, int(np.floor((until_s - self.start_s) * RATE_HZ + 1e-6)) + 1)
        samples = on_grid(clock_s, self._regions, self.start_s + np.arange(self.samples, stop) / RATE_HZ)
        self.samples = stop
        keep = MEMORY_FRAMES + int(np.sum(self._time_s > self._time_s[-1] - 1))
        self._time_s, self._regions = self._time_s[-keep:], self._regions[-keep:]
        return samples
