"""From any input to a clip."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from vitamon.errors import VitamonError
from vitamon.io.clock import check_fps, mean_rate_hz
from vitamon.io.formats.crop_file import CropFile, is_crop_file
from vitamon.io.notes import Notes
from vitamon.io.tables.traces import is_trace, read_trace
from vitamon.io.video.ahead import read_ahead
from vitamon.io.video.footage import read_frames
from vitamon.io.video.frame import Frame
from vitamon.records import Array, Clip, ReadOptions, Source
from vitamon.vision import views
from vitamon.vision.crops import crop_samples
from vitamon.vision.fingertip import trace_source, without_uncovered
from vitamon.vision.gathered import Gathered
from vitamon.vision.region import Region, RegionError
from vitamon.vision.rotation import likeliest_rotation, starts_upright
from vitamon.vision.sampler import TOO_DARK, UNCOVERED, Sample, Sampler

_LEAST_FACE_SHARE = 0.5
_CROWD = "{} faces were in view; the largest at the start was measured"


def load_clip(
    path: Path,
    *,
    source: Source | None = None,
    fps: float | None = None,
    wanted: Sequence[str] = (),
    detector: Path | None = None,
    frame_times_s: Array | None = None,
    region: Region | None = None,
    force_fps: float | None = None,
    frame_times: Path | None = None,
    options: ReadOptions = ReadOptions(),
    rotation: int | None = None,
) -> Clip:
    """Read a video, a folder of frames, a crop file or a colour trace.

    `wanted` names views to sample. `frame_times_s` replaces the footage's own stamps, and frames beyond
    its length are not read. `force_fps` and the table `frame_times` are the user's ways of replacing them.
    `options` are for a table. Without a `rotation`, a face that is not found is looked for in the other three.
    """
    warnings: list[str] = []
    if is_crop_file(path):
        if region or force_fps or frame_times:
            raise VitamonError(
                f"{path}: a crop file holds only the skin, with its own times, so it takes no region, "
                "forced frame rate or table of times"
            )
        check_fps(fps, path)
        return _with_read_as(_crop_clip(path, source, fps, views.with_cues(wanted), warnings), "crop file")
    if is_trace(path):
        if region:
            raise VitamonError(f"{path}: a table of colours has no picture in which to look at the region {region}")
        if frame_times:
            raise VitamonError(f"{path}: a table takes its times from a column of its own, not from {frame_times}")
        trace = read_trace(path, fps, warnings, force_fps=force_fps, options=options)
        marks = {"frozen": trace.frozen} if trace.frozen is not None and trace.frozen.any() else {}
        clip = trace_clip(trace.time_s, trace.rgb, source)
        return replace(clip, views=marks, warnings=tuple(warnings), origin_s=trace.origin_s, read_as=trace.read_as)
    check_fps(fps, path)
    if options != ReadOptions():
        raise VitamonError(f"{path}: it is no table, so it takes no kind, column or unit")

    def frames(turn: int, warnings: list[str]) -> Iterable[Frame]:
        found: Iterable[Frame] = read_frames(path, warnings, force_fps=force_fps, frame_times=frame_times)
        if frame_times_s is not None:
            found = (replace(frame, time_s=time_s) for time_s, frame in zip(frame_times_s, found, strict=False))
        found = map(region.of, found) if region else found
        return (frame.turned(turn) for frame in found) if turn else found

    def clip_of(turn: int) -> Clip:
        warnings = list[str]()
        found = _keeping_first(frames(turn, warnings), first)
        return _video_clip(path, found, source, fps, views.with_cues(wanted), detector, warnings)

    first: list[Frame] = []
    try:
        clip, repairs = clip_of(rotation or 0), []
        if (
            rotation is None
            and (_lacks_face(clip, source) or (clip.source == "face" and not starts_upright(first)))
            and (turn := likeliest_rotation(frames(0, [])))
        ):
            clip, repairs = clip_of(turn), [f"it was turned by {turn} degrees clockwise, to find the face"]
    except RegionError as error:
        raise VitamonError(f"{path}: {error}") from None
    # A stored stamp counts from the file's start, but a table may share its clock with a reference.
    clip = clip if frame_times else replace(clip, origin_s=0.0)
    return _with_read_as(clip, "frames" if path.is_dir() else "video", repairs)


def _keeping_first(frames: Iterable[Frame], first: list[Frame]) -> Iterator[Frame]:
    """Puts a frame into `first` if that is empty, which spares opening the video again for it."""
    for frame in frames:
        if not first:
            first.append(frame)
        yield frame


def _with_read_as(clip: Clip, kind: str, repairs: Sequence[str] = ()) -> Clip:
    notes = Notes(repairs=[*repairs])
    return replace(clip, read_as=notes.read_as(kind, mean_rate_hz(clip.time_s), len(clip.time_s), clip.duration_s))


def _lacks_face(clip: Clip, asked: Source | None) -> bool:
    """A picture without a face may have been taken for a covered lens, though with a doubt."""
    doubtful = clip.filming.caveat is not None or clip.visible.mean() < _LEAST_FACE_SHARE
    return asked in (None, "face") and doubtful and clip.problem != TOO_DARK


def _video_clip(
    path: Path,
    frames: Iterable[Frame],
    source: Source | None,
    fps: float | None,
    wanted: Sequence[str],
    detector: Path | None,
    warnings: list[str],
) -> Clip:
    sampler = Sampler(source, wanted, detector)
    gathered, tracker = Gathered(_video_samples(read_ahead(frames), sampler, fps, path), wanted), sampler.tracker
    crowd = f"{_CROWD.format(tracker.most_faces)} (--region chooses another)" if tracker.most_faces > 1 else None
    clip = gathered.clip(source, fps, tracker.people.final_numbers(), crowd, path, warnings)
    if len(clip.key_frames_s):
        bits_per_s = 8 * path.stat().st_size / max(clip.time_s[-1], 1e-3)
        clip = replace(clip, filming=replace(clip.filming, bits_per_s=bits_per_s))
    return clip


def trace_clip(time_s: Array, rgb: Array, source: Source | None = None) -> Clip:
    """A clip of one region, from (frames, 3) colour means."""
    source = source or trace_source(time_s, rgb)
    if source == "fingertip":
        rgb = without_uncovered(rgb)
    problem = None
    if np.isnan(rgb).any():
        problem = UNCOVERED if source == "fingertip" else "the table has no colour values"
    return Clip(time_s, rgb[:, None, :].astype(np.float32), source, {}, problem)


def _video_samples(
    frames: Iterable[Frame], sampler: Sampler, fps: float | None, path: Path
) -> Iterator[tuple[float, bool, Sample]]:
    # The tracker only schedules by this clock; the true one needs all the stamps.
    rough_s, latest_s = 0.0, np.nan
    for count, frame in enumerate(frames):
        step_s = frame.time_s - latest_s
        if count == 60 and fps is None and np.isnan(latest_s):
            raise VitamonError(f"{path}: it has no frame times; give the frame rate (--fps, or `fps`)")
        rough_s += min(step_s, 1.0) if step_s > 0 else (count > 0) / (fps or 30)
        latest_s = frame.time_s if math.isfinite(frame.time_s) else latest_s
        yield frame.time_s, frame.key, sampler.sample(frame, rough_s)


def _crop_clip(
    path: Path, source: Source | None, fps: float | None, wanted: Sequence[str], warnings: list[str]
) -> Clip:
    """Its `origin_s` is kept, since the strap in the file shares its clock."""
    file = CropFile(path, warnings)
    gathered = Gathered(crop_samples(file, wanted), wanted)
    crowd = _CROWD.format(file.most_faces) if file.most_faces > 1 else None
    return gathered.clip(source or file.source, fps, file.people, crowd, path, warnings)
