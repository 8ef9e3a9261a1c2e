"""The part of a recording's findings that lies in a segment. Times stay on the recording's own clock."""

import math
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from vitamon.methods.lite.estimate import NO_PULSE
from vitamon.methods.lite.phase_rate import MOSTLY_BEATS
from vitamon.methods.verdict import LEAST_SECONDS
from vitamon.records import Array, BeatSeries, Clip, Curve, Estimate, Rate, Segment
from vitamon.signal.beats import kept_beats, mean_rate_bpm


def _rows(time_s: Array, segment: Segment) -> slice:
    return slice(*np.searchsorted(time_s, segment).tolist())


def _inside(time_s: Array, segment: Segment) -> Array:
    return (time_s >= segment.start_s) & (time_s < segment.end_s)


def clip_within(clip: Clip, segment: Segment) -> Clip:
    frames = _rows(clip.time_s, segment)
    views = {name: rows[frames] for name, rows in clip.views.items()}
    return replace(clip, time_s=clip.time_s[frames], regions=clip.regions[frames], views=views)


def beats_within(beats: BeatSeries, segment: Segment) -> BeatSeries:
    """An interval counts only if both its beats do, so that two segments never share one."""
    return kept_beats(beats, _inside(beats.time_s, segment))


def _cut(found: Any, segment: Segment) -> Any:
    if isinstance(found, BeatSeries):
        return beats_within(found, segment)
    if isinstance(found, Curve):
        inside = _inside(found.time_s, segment)
        return Curve(found.time_s[inside], found.value[inside])
    return {name: _cut(part, segment) for name, part in found.items()} if isinstance(found, Mapping) else found


def _overlap_s(start_s: float, stop_s: float, spans_s: tuple[tuple[float, float], ...]) -> float:
    return sum(max(min(stop_s, high) - max(start_s, low), 0) for low, high in spans_s)


def rate_over(whole: Rate, part: Estimate, clip: Clip, spans_s: tuple[tuple[float, float], ...]) -> Rate | None:
    """From the spans' beats if they fill most of them, and otherwise from the tested stretches that reach into them."""
    seen_s, frame_s = clip.time_s[clip.visible], clip.frame_s
    read_s = frame_s * sum(int(_inside(seen_s, Segment(*span)).sum()) for span in spans_s)
    if read_s < LEAST_SECONDS - frame_s:
        return None
    if np.nansum(part.beats.interval_ms) / 1000 >= MOSTLY_BEATS * read_s:
        bpm = mean_rate_bpm(part.beats.interval_ms)
    else:
        weights = [_overlap_s(stretch.start_s, stretch.stop_s, spans_s) for stretch in part.stretches]
        bpm = float(np.average([stretch.bpm for stretch in part.stretches], weights=weights))
    return Rate(bpm, whole.error_bpm * math.sqrt(max(whole.read_s / read_s, 1)), read_s, spans_s)


def estimate_within(estimate: Estimate, segment: Segment, clip: Clip | None = None) -> Estimate:
    """`clip` is the segment's own, for an estimate from a camera."""
    part = replace(estimate, **{field.name: _cut(getattr(estimate, field.name), segment) for field in fields(estimate)})
    reached = (stretch for stretch in part.stretches if _overlap_s(stretch.start_s, stretch.stop_s, (segment,)))
    part = replace(part, stretches=tuple(reached))
    if estimate.rate is None or clip is None:
        return part
    spans_s = tuple(
        (max(low, segment.start_s), min(high, segment.end_s))
        for low, high in estimate.rate.spans_s
        if low < segment.end_s and high > segment.start_s
    )
    rate = rate_over(estimate.rate, part, clip, spans_s)
    return replace(part, rate=rate, doubt=part.doubt if rate else NO_PULSE)
