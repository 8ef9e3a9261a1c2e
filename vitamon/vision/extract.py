"""From any input to a clip."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from vitamon.errors import VitamonError
from vitamon.io.clock import check_fps, frame_clock
from vitamon.io.footage import read_frames
from vitamon.io.frame import Frame
from vitamon.io.spool import Spool
from vitamon.io.traces import is_trace, read_trace
from vitamon.records import Array, Clip, Source
from vitamon.vision import views
from vitamon.vision.fingertip import trace_source, without_uncovered
from vitamon.vision.sampler import UNCOVERED, Sampler

_SOURCES: tuple[Source, Source] = ("face", "fingertip")


def load_clip(
    path: Path,
    *,
    source: Source | None = None,
    fps: float | None = None,
    wanted: Sequence[str] = (),
    detector: Path | None = None,
    frame_times_s: Array | None = None,
) -> Clip:
    """Read a video, a folder of frames or a colour trace.

    `wanted` names views to sample. `frame_times_s` replaces the footage's own stamps, and frames beyond
    its length are not read.
    """
    check_fps(fps, path)
    warnings: list[str] = []
    if is_trace(path):
        time_s, rgb, origin_s = read_trace(path, fps, warnings)
        return replace(trace_clip(time_s, rgb, source), warnings=tuple(warnings), origin_s=origin_s)
    frames: Iterable[Frame] = read_frames(path, warnings)
    if frame_times_s is not None:
        frames = (replace(frame, time_s=time_s) for time_s, frame in zip(frame_times_s, frames, strict=False))
    return _sampled(frames, Sampler(source, wanted, detector), wanted, source, fps, path, warnings)


def trace_clip(time_s: Array, rgb: Array, source: Source | None = None) -> Clip:
    """A clip of one region, from (frames, 3) colour means."""
    source = source or trace_source(time_s, rgb)
    if source == "fingertip":
        rgb = without_uncovered(rgb)
    problem = None
    if np.isnan(rgb).any():
        problem = UNCOVERED if source == "fingertip" else "the table has no colour values"
    return Clip(time_s, rgb[:, None, :].astype(np.float32), source, {}, problem)


def _sampled(
    frames: Iterable[Frame],
    sampler: Sampler,
    wanted: Sequence[str],
    source: Source | None,
    fps: float | None,
    path: Path,
    warnings: list[str],
) -> Clip:
    stamps, kinds, regions = Spool(), Spool(), Spool()
    extra = {view: Spool() for view in wanted}
    problems: Counter[str] = Counter()
    # The tracker only schedules by this clock; the true one needs all the stamps.
    rough_s, latest_s = 0.0, np.nan
    for count, frame in enumerate(frames):
        step_s = frame.time_s - latest_s
        if count == 60 and fps is None and np.isnan(latest_s):
            raise VitamonError(f"{path}: it has no frame times; give the frame rate (--fps, or `fps`)")
        rough_s += min(step_s, 1.0) if step_s > 0 else (count > 0) / (fps or 30)
        latest_s = frame.time_s if math.isfinite(frame.time_s) else latest_s
        sample = sampler.sample(frame, rough_s)
        stamps.append(np.array([frame.time_s, frame.key]))
        kinds.append(np.array([sample.source == kind for kind in _SOURCES]))
        regions.append(sample.regions)
        for view, spool in extra.items():
            spool.append(sample.views[view] if view in sample.views else views.missing(view))
        if sample.problem:
            problems[sample.problem] += 1

    stamps_s, is_key = np.asarray(stamps.finish()).T
    time_s = frame_clock(stamps_s, fps, path, warnings)
    seen = kinds.finish()
    source = source or _SOURCES[int(seen.sum(axis=0).argmax())]
    visible = seen[:, _SOURCES.index(source)]
    colours = regions.finish()
    colours[~visible] = np.nan
    sampled = {view: spool.finish() for view, spool in extra.items()}
    kept = {view: rows for view, rows in sampled.items() if (view == "quarter") == (source == "fingertip")}
    problem = problems.most_common(1)[0][0] if problems else None
    if source == "fingertip" and problem:
        problem = UNCOVERED
    if source == "face" and sampler.tracker.most_faces > 1:
        warnings.append(f"{sampler.tracker.most_faces} faces were in view; the largest at the start was measured")
    if problem and 0 < visible.mean() < 0.95:
        warnings.append(f"{problem} in {1 - visible.mean():.0%} of the frames, which are treated as gaps")
    return Clip(time_s, colours, source, kept, problem, tuple(warnings), key_frames_s=time_s[is_key > 0])
