"""Cutting prepared recordings, for the protocols and experiments that ask for it."""

from dataclasses import replace

import numpy as np

from vitamon.data.cache import digest
from vitamon.data.code_key import code_key
from vitamon.data.on_disk import rows_of
from vitamon.data.prepared import Prepared
from vitamon.records import BeatSeries, Curve


def excerpt(item: Prepared, start_s: float, stop_s: float) -> Prepared:
    """The frames and the reference from `start_s` to `stop_s`, on a clock that starts again at 0."""
    clip, beats, rate = item.clip, item.beats, item.rate_bpm
    frames = slice(*np.searchsorted(clip.time_s, [start_s, stop_s]))
    zero_s = clip.time_s[frames][0]
    kept = slice(*np.searchsorted(item.arrivals.time_s, [start_s, stop_s]))
    interval_ms = beats.interval_ms[kept].copy()
    interval_ms[:1] = np.nan
    rated = slice(*np.searchsorted(rate.time_s, [start_s, stop_s]))
    views = {name: rows_of(rows, frames) for name, rows in clip.views.items()}
    clip = replace(clip, time_s=clip.time_s[frames] - zero_s, key_frames_s=clip.key_frames_s - zero_s)
    return replace(
        item,
        clip=replace(clip, regions=rows_of(clip.regions, frames), views=views),
        beats=BeatSeries(beats.time_s[kept] - zero_s, beats.confidence[kept], interval_ms),
        rate_bpm=Curve(rate.time_s[rated] - zero_s, rate.value[rated]),
        placement=replace(item.placement, offset_s=item.placement.offset_s - zero_s),
        clip_key=digest(code_key(__name__), item.clip_key, start_s, stop_s),
    )
