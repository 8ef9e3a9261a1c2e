"""Parting people who look alike, where the picture cuts and the heart rate jumps with it."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vitamon.records import Array, Beat, Clip, Estimate
from vitamon.signal.beats import beat_series
from vitamon.signal.rate_jump import SIDE_S, Side, jumps, rate_beside
from vitamon.vision.choice import longest_seen
from vitamon.vision.cuts import CUT_MEMORY_FRAMES, after_cuts

Estimator = Callable[[Clip], Estimate]

_LEAST_SHOT_S = 5.0  # in which a rate can be read
_LATE_S = 2.5  # by which a live beat is known


def _shots(clip: Clip) -> list[slice]:
    """From the first frame with skin to the last, between cuts, where that lasts long enough for a rate."""
    seen, after_cut = np.flatnonzero(clip.visible), after_cuts(clip.time_s, clip.colour())
    parts = np.split(seen, np.flatnonzero(after_cut[seen]))
    return [slice(part[0], part[-1] + 1) for part in parts if len(part) and np.ptp(clip.time_s[part]) >= _LEAST_SHOT_S]


def _side(clip: Clip, whole: Estimate, estimator: Estimator, edge_s: float, end_s: float) -> Side | None:
    """A jump can spoil the reading of the whole, so a side that has no beats in it is read on its own."""
    far_s = float(np.clip(end_s, edge_s - SIDE_S, edge_s + SIDE_S))
    if side := rate_beside(whole.beats, edge_s, far_s):
        return side
    frames = slice(*np.searchsorted(clip.time_s, sorted((edge_s, far_s))))
    views = {name: rows[frames] for name, rows in clip.views.items()}
    alone = estimator(replace(clip, time_s=clip.time_s[frames], regions=clip.regions[frames], views=views))
    if alone.rate is None:
        return None
    return rate_beside(alone.beats, edge_s, far_s) or Side(alone.rate.bpm, alone.rate.error_bpm, alone.rate.bpm, edge_s)


def of_one_person(clip: Clip, estimator: Estimator) -> tuple[Clip, Estimate]:
    """The clip and its estimate; or, if it shows several people, those of the one in view longest, with a warning."""
    whole = estimator(clip)
    shots = _shots(clip) if clip.source == "face" else []
    # Whose the frames between two people's shots are is not known, so they stay nobody's.
    person, current, left, first_jump = np.zeros(len(clip.time_s), int), 0, dict[int, Side](), ""
    for earlier, later in pairwise(shots):
        (start_s, cut_s), (resumed_s, stop_s) = (clip.time_s[[shot.start, shot.stop - 1]] for shot in (earlier, later))
        before = _side(clip, whole, estimator, cut_s, start_s)
        after = before and _side(clip, whole, estimator, resumed_s, stop_s)
        if before and after and jumps(before, after):
            left[current] = before
            returning = (known for known, side in left.items() if not jumps(replace(side, edge_s=resumed_s), after))
            current = next(returning, len(left))
            person[earlier.stop : later.start], person[later.start :] = -1, current
            first_jump = first_jump or f"from {before.bpm:.0f} to {after.bpm:.0f} bpm"
    if not first_jump:
        return clip, whole
    shown, change = longest_seen(clip.visible & (person >= 0), person, clip.time_s)
    regions = np.where(shown[:, None, None], clip.regions, np.nan)
    warning = f"{change} (they look alike, but the picture cuts and the heart rate jumps {first_jump})"
    clip = replace(clip, regions=regions, warnings=(*clip.warnings, warning))
    return clip, estimator(clip)


class _Cut(NamedTuple):
    last_seen_s: float
    resumed_s: float


class CutWatch:
    """The same for a stream, in which it is known only once the beats after a cut are."""

    def __init__(self) -> None:
        self._time_s, self._colour = np.empty(0), np.empty((0, 3))
        self._seen_s = -np.inf
        self._cuts: deque[_Cut] = deque()
        self._beats: deque[Beat] = deque()

    def changed(self, time_s: Array, colour: Array, beats: Sequence[Beat]) -> bool:
        """Takes the next frames' mean colours and the new beats, and tells whether the person has changed."""
        count, now_s = len(time_s), float(time_s[-1])
        time_s, colour = np.r_[self._time_s, time_s], np.vstack([self._colour, colour])
        self._time_s, self._colour = time_s[-CUT_MEMORY_FRAMES:], colour[-CUT_MEMORY_FRAMES:]
        seen, cut = np.isfinite(colour[:, 0]), after_cuts(time_s, colour)
        for frame in range(len(time_s) - count, len(time_s)):
            if seen[frame] and (cut[frame] or not seen[:frame].any()):
                self._cuts.append(_Cut(self._seen_s, time_s[frame]))
            self._seen_s = time_s[frame] if seen[frame] else self._seen_s
        self._beats.extend(beats)
        changed = False
        while self._cuts and now_s > self._cuts[0].resumed_s + SIDE_S + _LATE_S:
            (cut_s, resumed_s), series = self._cuts.popleft(), beat_series(self._beats)
            before, after = (
                rate_beside(series, cut_s, cut_s - SIDE_S),
                rate_beside(series, resumed_s, resumed_s + SIDE_S),
            )
            changed |= bool(before and after and jumps(before, after))
        oldest_s = (self._cuts[0].last_seen_s if self._cuts else self._seen_s) - SIDE_S - _LATE_S
        while self._beats and self._beats[0].time_s < oldest_s:
            self._beats.popleft()
        return changed
