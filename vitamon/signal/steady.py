"""Recovering a camera's steady clock from stamps that were taken late.

Many phone apps stamp a frame when it reaches them, up to a frame or two after an evenly timed capture.
Other cameras truly capture unevenly. The picture tells which: a pulse is smoother on the true clock.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vitamon.records import Array
from vitamon.signal.filters import trailing_mean

LOOK_AHEAD_S = 0.21
MEMORY_FRAMES = 256
_AHEAD_FRAMES, _SPAN_FRAMES, _PERIOD_FRAMES, _EVIDENCE_FRAMES = 6, 8, 49, 150
_SMOOTHER_BY = 0.04


def _roughness(time_s: Array, values: Array) -> Array:
    """How far each sample lies off the line through its neighbours, scaled so that noise scores the same."""
    steps_s = np.diff(time_s).clip(1e-4)
    share = steps_s[:-1] / (steps_s[:-1] + steps_s[1:])
    off = values[1:-1] - (1 - share) * values[:-2] - share * values[2:]
    return np.abs(np.nan_to_num(off)) / np.sqrt(1 + share**2 + (1 - share) ** 2)


def steady_clock(time_s: Array, brightness: Array) -> Array:
    """Capture times. Each depends on at most `MEMORY_FRAMES` before it and `LOOK_AHEAD_S` after."""
    count = len(time_s)
    if count <= 2 * _SPAN_FRAMES or np.abs(np.diff(time_s, 2)).max() < 0.002:
        return time_s
    spans_s = (time_s[_SPAN_FRAMES:] - time_s[:-_SPAN_FRAMES]) / _SPAN_FRAMES
    padded_s = np.r_[np.full(_PERIOD_FRAMES - 1 + _SPAN_FRAMES, spans_s[0]), spans_s]
    period_s = np.partition(sliding_window_view(padded_s, _PERIOD_FRAMES), _PERIOD_FRAMES // 2)[:, _PERIOD_FRAMES // 2]
    # No frame is stamped before its capture, so each later stamp bounds this frame's time from above.
    later_s = sliding_window_view(np.r_[time_s, np.full(_AHEAD_FRAMES, np.inf)], _AHEAD_FRAMES + 1)
    bounds_s = later_s - np.arange(_AHEAD_FRAMES + 1) * period_s[:, None]
    late_s = time_s - np.where(later_s - time_s[:, None] <= LOOK_AHEAD_S, bounds_s, np.inf).min(axis=1)
    late_s = late_s.clip(0, 0.1)
    stamped, steadied = _roughness(time_s, brightness), _roughness(time_s - late_s, brightness)
    evidence = trailing_mean(np.r_[0, 0, 0, stamped - steadied][:count], _EVIDENCE_FRAMES)
    scale = trailing_mean(np.r_[0, 0, 0, stamped][:count], _EVIDENCE_FRAMES)
    trust = (evidence / (_SMOOTHER_BY * scale + 1e-9) - 0.5).clip(0, 1) * (np.arange(count) > 2 * _SPAN_FRAMES)
    # The mean delay is left in, so that a change of trust does not move the beats.
    moved_s = time_s - trust * (late_s - trailing_mean(late_s, _EVIDENCE_FRAMES))
    spacing_s = 1e-4 * np.arange(count)
    return np.maximum.accumulate(moved_s - spacing_s) + spacing_s
