"""From a study's rows to clips with their reference on the same clock. Every row is accounted for."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path

import numpy as np
from tqdm import tqdm

from vitamon.data.align import Alignment, AlignmentError, align
from vitamon.data.cache import Cache, Entry, digest
from vitamon.data.contact import reference_beats
from vitamon.errors import VitamonError, WriteError, reading
from vitamon.io.parallel import parallel_map
from vitamon.io.references import read_reference
from vitamon.io.traces import is_trace
from vitamon.methods.base import Method
from vitamon.methods.registry import load_method
from vitamon.records import Array, BeatSeries, Clip, Curve, Recording, Reference, ReferenceKind
from vitamon.signal.beats import window_means
from vitamon.signal.matching import LAG_RANGE_S, match_beats
from vitamon.vision.extract import load_clip
from vitamon.vision.views import COLOUR_VIEWS

# Part of the cache keys: raise them when tracking or R-peak finding gives other results.
CLIP_VERSION, BEATS_VERSION = 1, 1
# Stands in for the pulse's arrival time where an unknown offset hides it.
USUAL_ARRIVAL_S = 0.22
_OTHER_CLOCK_S = 1e4


@dataclass(frozen=True)
class Settings:
    """`picture` is the view that VitaMon sees; `max_offset_s` bounds the search for `offset_s=auto`."""

    cache: Cache = field(default_factory=Cache)
    picture: str = "face32"
    detector: Path | None = None
    max_offset_s: float = 30.0
    workers: int | None = None


@dataclass(frozen=True)
class Prepared:
    """A usable recording. `beats` and `rate_bpm` are the reference on the clip's clock.

    `kind` is None where there is no pulse. The pulse rises `pulse_lag_s` after each reference beat.
    `placement` is how the reference was moved, and `quality` the share of its beats that look normal.
    `key` changes with the content of both files, and `input_hash` with the input's alone.
    """

    recording: Recording
    clip: Clip
    kind: ReferenceKind | None = None
    beats: BeatSeries = field(default_factory=BeatSeries)
    rate_bpm: Curve = field(default_factory=Curve)
    pulse_lag_s: float = 0.0
    placement: Alignment = field(default_factory=lambda: Alignment(0.0))
    quality: float = np.nan
    notes: tuple[str, ...] = ()
    clip_key: str = ""
    input_hash: str = ""

    @property
    def subject(self) -> str:
        return self.recording.subject

    @property
    def key(self) -> str:
        return digest(self.clip_key, self.subject, self.beats.time_s, self.rate_bpm.value, self.pulse_lag_s)

    def reference_bpm(self, ends_s: Array, window_s: float) -> Array:
        """The reference's mean heart rate over the `window_s` up to each end; NaN where it has none."""
        if self.kind == "heart_rate":
            return window_means(self.rate_bpm.time_s, self.rate_bpm.value, ends_s, window_s)
        return 60_000 / window_means(self.beats.time_s + self.pulse_lag_s, self.beats.interval_ms, ends_s, window_s)


@dataclass(frozen=True)
class LeftOut:
    recording: Recording
    reason: str


@dataclass(frozen=True)
class Study:
    used: list[Prepared]
    left_out: list[LeftOut]

    @property
    def simulated(self) -> bool:
        return any(item.recording.simulated for item in self.used)


@cache
def _pulse_finder() -> Method:
    return load_method("vitamon-lite")


def pulse_beats(clip: Clip) -> BeatSeries:
    """The beats by which a reference is placed: those of the shipped model, which has seen no study."""
    return _pulse_finder().estimate(clip).beats


def _clip_key(recording: Recording, settings: Settings) -> str:
    cache = settings.cache
    with reading(recording.input, "footage with its frame times"):
        times_s = recording.read_frame_times() if recording.read_frame_times else None
    detector = cache.content_key(settings.detector) if settings.detector else None
    options = [recording.source, recording.fps, settings.picture, detector]
    return digest(CLIP_VERSION, cache.content_key(recording.input), options, times_s)


def _cached_clip(recording: Recording, settings: Settings, key: str) -> Clip:
    def build() -> Entry:
        clip = load_clip(
            recording.input,
            source=recording.source,
            fps=recording.fps,
            wanted=(*COLOUR_VIEWS, settings.picture),
            detector=settings.detector,
            frame_times_s=recording.read_frame_times() if recording.read_frame_times else None,
        )
        facts = {"source": clip.source, "problem": clip.problem, "warnings": clip.warnings, "origin_s": clip.origin_s}
        return facts, {"time_s": clip.time_s, "regions": clip.regions, **clip.views}

    facts, arrays = settings.cache.get("clips", key, build)
    views = dict(arrays)
    time_s, regions = views.pop("time_s"), views.pop("regions")
    return Clip(time_s, regions, facts["source"], views, facts["problem"], tuple(facts["warnings"]), facts["origin_s"])


def _cached_reference(recording: Recording, path: Path, cache: Cache) -> tuple[Reference, BeatSeries]:
    """The reference, cut down to its first and last samples if it is a waveform, and its beats."""
    how = (recording.reference_kind, recording.reference_column, recording.reference_rate_hz)
    with reading(path, "a reference"):
        given = recording.read_reference() if recording.read_reference else None

    def build() -> Entry:
        reference = given or read_reference(path, *how)
        if reference.kind == "heart_rate":
            return {"kind": reference.kind}, {"time_s": reference.time_s, "value": reference.value}
        beats = reference_beats(reference, str(path))
        ends = {"time_s": reference.time_s[[0, -1]], "value": reference.value[[0, -1]]}
        return {"kind": reference.kind}, {
            **ends,
            "beats": np.array([beats.time_s, beats.confidence, beats.interval_ms]),
        }

    if given:
        key = digest(BEATS_VERSION, given.kind, given.time_s, given.value)
    else:
        # A WFDB record is several files of one name.
        wfdb = path.with_suffix(".hea").is_file()
        files = [f for s in (".hea", ".dat") if wfdb and (f := path.with_suffix(s)).is_file()]
        key = digest(
            BEATS_VERSION, [cache.content_key(f) for f in [*files, path] if f.suffix or not wfdb], path.name, how
        )
    facts, arrays = cache.get("references", key, build)
    return Reference(facts["kind"], arrays["time_s"], arrays["value"]), BeatSeries(*arrays.get("beats", ()))


def _common_origin_s(clip: Clip, reference: Reference) -> float:
    """The time on the reference's clock at which the clip starts, before any stated offset."""
    if reference.time_s[0] - _OTHER_CLOCK_S < clip.origin_s < reference.time_s[-1] + _OTHER_CLOCK_S:
        # Intervals carry no clock, so they start with the clip.
        return 0.0 if reference.kind == "intervals" else clip.origin_s
    return float(reference.time_s[0]) if abs(reference.time_s[0]) > _OTHER_CLOCK_S else 0.0


def _place_beats(item: Prepared, beats: BeatSeries, max_offset_s: float) -> Prepared:
    recording, notes = item.recording, item.notes
    lag_s = recording.pulse_lag_s
    usual_s = 0.0 if item.kind == "ppg" else USUAL_ARRIVAL_S
    if recording.offset_s is None:
        fitted = align(pulse_beats(item.clip), beats, max_offset_s)
        lag_s = usual_s if lag_s is None else lag_s
        placement = Alignment(fitted.offset_s - lag_s, fitted.drift)
    else:
        placement = Alignment(recording.offset_s)
    placed = BeatSeries(placement.apply(beats.time_s), beats.confidence, beats.interval_ms * (1 + placement.drift))
    if lag_s is None:
        pulse = pulse_beats(item.clip)
        match = match_beats(pulse, placed)
        lag_s = match.lag_s if match.coverage > 0.25 else usual_s
        try:
            fitted = align(pulse, placed, max_offset_s)
            if not LAG_RANGE_S[0] < fitted.offset_s < LAG_RANGE_S[1] or abs(fitted.drift) * item.clip.duration_s > 0.15:
                notes += (
                    f"the beats fit {fitted.offset_s - usual_s:+.2f} s from the stated offset, with "
                    f"{fitted.drift:+.2%} drift; consider offset_s=auto",
                )
        except AlignmentError:
            pass
    inside = np.flatnonzero((placed.time_s + lag_s >= 0) & (placed.time_s + lag_s <= item.clip.time_s[-1]))
    interval_ms = np.r_[np.nan, placed.interval_ms[inside[1:]]]
    if np.isfinite(interval_ms).sum() < 2:
        raise VitamonError(f"{recording.reference}: its beats do not overlap the recording in time; check offset_s")
    placed = BeatSeries(placed.time_s[inside], placed.confidence[inside], interval_ms)
    quality = float(placed.confidence.mean())
    return replace(item, beats=placed, pulse_lag_s=lag_s, placement=placement, quality=quality, notes=notes)


def _place_rate(item: Prepared, rate: Curve) -> Prepared:
    name, offset_s = item.recording.reference, item.recording.offset_s
    if offset_s is None:
        raise VitamonError(f"{name}: offset_s=auto needs beats, and this reference has only heart rates")
    # Oximeters write 0 or 255 while they have no reading.
    value = np.where((rate.value >= 25) & (rate.value < 250), rate.value, np.nan)
    inside = (rate.time_s + offset_s >= 0) & (rate.time_s + offset_s <= item.clip.duration_s)
    if not np.isfinite(value[inside]).any():
        raise VitamonError(f"{name}: it has no heart rate within the recording's time; check offset_s")
    placed = Curve(rate.time_s[inside] + offset_s, value[inside])
    return replace(
        item, rate_bpm=placed, placement=Alignment(offset_s), quality=float(np.isfinite(placed.value).mean())
    )


def prepare(recording: Recording, settings: Settings) -> Prepared | LeftOut:
    if recording.excluded:
        return LeftOut(recording, recording.excluded)
    try:
        # The reference first: it is the quicker to fail.
        read = _cached_reference(recording, recording.reference, settings.cache) if recording.reference else None
        key = _clip_key(recording, settings)
        clip = _cached_clip(recording, settings, key)
        item = Prepared(
            recording,
            clip,
            notes=clip.warnings,
            clip_key=key,
            input_hash=settings.cache.content_key(recording.input)[:10],
        )
        if read is None:
            return item
        reference, beats = read
        item, origin_s = replace(item, kind=reference.kind), _common_origin_s(clip, reference)
        if reference.kind == "heart_rate":
            return _place_rate(item, Curve(reference.time_s - origin_s, reference.value))
        return _place_beats(item, replace(beats, time_s=beats.time_s - origin_s), settings.max_offset_s)
    except AlignmentError as error:
        return LeftOut(recording, f"{recording.reference}: {error}")
    except WriteError:
        raise
    except VitamonError as error:
        return LeftOut(recording, str(error))


def _fill_cache(settings: Settings, recording: Recording) -> str | None:
    result = prepare(recording, settings)
    return result.reason if isinstance(result, LeftOut) else None


def _is_heavy(recording: Recording, settings: Settings) -> bool:
    """Whether there is footage still to decode, which is worth another process."""
    try:
        return not (
            recording.excluded
            or is_trace(recording.input)
            or settings.cache.has("clips", _clip_key(recording, settings))
        )
    except VitamonError:
        return False


def prepare_study(recordings: Sequence[Recording], settings: Settings) -> Study:
    """Workers fill the cache one recording at a time; the results are then read back from it."""
    heavy = [recording for recording in recordings if _is_heavy(recording, settings)]
    reasons = parallel_map(partial(_fill_cache, settings), heavy, settings.workers)
    progress = tqdm(reasons, "preparing", len(heavy), unit="recording", disable=None if heavy else True)
    failed = {id(recording): reason for recording, reason in zip(heavy, progress, strict=True) if reason}
    study, seen = Study([], []), dict[str, Path]()
    for recording in recordings:
        result = LeftOut(recording, failed[id(recording)]) if id(recording) in failed else prepare(recording, settings)
        if isinstance(result, Prepared) and seen.setdefault(result.clip_key, recording.input) != recording.input:
            # A copy under another name could land on both sides of a split.
            result = LeftOut(recording, f"{recording.input}: has the same content as {seen[result.clip_key]}")
        study.used.append(result) if isinstance(result, Prepared) else study.left_out.append(result)
    return study
