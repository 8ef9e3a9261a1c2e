"""Measuring a file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from os import PathLike
from pathlib import Path
from typing import Literal

from vitamon.analysis import Analysis, chosen_segment
from vitamon.errors import EcgError, NoTraceError, UnknownKindError, VitamonError, reading
from vitamon.io.devices.formats import is_recorder_file
from vitamon.io.formats.edits_search import FoundEdits, find_edits
from vitamon.io.tables.traces import is_trace
from vitamon.methods.base import Method
from vitamon.methods.model import ModelVersion, Runtime
from vitamon.methods.registry import load_method, method_name, model_version
from vitamon.methods.verdict import estimated
from vitamon.records import (
    Estimate,
    Measurement,
    ReadOptions,
    ReferenceKind,
    Reporting,
    Segment,
    SourceChoice,
    chosen_options,
    chosen_source,
)
from vitamon.vision.extract import load_clip
from vitamon.vision.region import Region, chosen_region
from vitamon.vision.rotation import chosen_rotation

_TRACES_WORTH_A_PROCESS = 16


@dataclass(frozen=True)
class Measurer:
    """The options of `measure`, with the method loaded once for any number of inputs."""

    method: str | None = None
    model: Path | None = None
    source: str = "auto"
    fps: float | None = None
    detector: Path | None = None
    runtime: Runtime | None = None
    region: Region | None = None
    force_fps: float | None = None
    frame_times: Path | None = None
    reporting: Reporting = Reporting()
    segment: Segment | None = None
    edits: Path | Literal[False] | None = None
    options: ReadOptions = ReadOptions()
    rotation: int | None = None

    @cached_property
    def loaded(self) -> tuple[str, Method]:
        name = method_name(self.method, self.model)
        return name, load_method(name, self.model, self.runtime)

    @cached_property
    def model_version(self) -> ModelVersion:
        return model_version(self.loaded[0], self.model)

    def __call__(self, path: str) -> tuple[Measurement, Estimate]:
        analysis = self.analyse(path)
        if self.segment and self.segment.start_s >= analysis.duration_s:
            raise VitamonError(
                f"{path}: it ends at {analysis.duration_s:.1f} s, before the start at {self.segment.start_s:g} s"
            )
        return analysis.result(self.reporting, self.segment)

    def found_edits(self, path: str) -> FoundEdits:
        return FoundEdits(Path(path)) if self.edits is False else find_edits(Path(path), self.edits)

    def analyse(self, path: str) -> Analysis:
        # Another recording's edits are refused before the long work.
        found = self.found_edits(path)
        return self._unedited(path).edited(found)

    def _unedited(self, path: str) -> Analysis:
        with reading(path, "an input"):
            from_recorder = is_recorder_file(Path(path))
        if from_recorder or self.options.kind in ("ecg", "beats", "intervals"):
            return self._contact(path, None)
        try:
            return self._camera(path)
        except NoTraceError as refusal:
            return self._contact(path, refusal)

    def _camera(self, path: str) -> Analysis:
        name, method = self.loaded
        clip = load_clip(
            Path(path),
            source=chosen_source(self.source),
            fps=self.fps,
            wanted=[*filter(None, [method.view]), "cues", "shoulders"],
            detector=self.detector,
            region=self.region,
            force_fps=self.force_fps,
            frame_times=self.frame_times,
            options=self.options,
            rotation=self.rotation,
        )
        try:
            return Analysis(path, name, *estimated(method, clip), model=self.model_version)
        except VitamonError as error:
            raise VitamonError(f"{path}: {error}") from error

    def _contact(self, path: str, refusal: NoTraceError | None) -> Analysis:
        from vitamon.contact.measurement import METHOD, reference_estimate
        from vitamon.io.references import read_reference

        options, rate_hz = self.options, self.force_fps or self.fps
        kind = "ecg" if isinstance(refusal, EcgError) else options.kind
        if rate_hz is not None and not 0 < rate_hz < math.inf:
            raise VitamonError(f"{path}: a rate must be above 0, not {rate_hz:g}")
        try:
            reference = read_reference(Path(path), kind, options.column, rate_hz, options.unit, bool(self.force_fps))
        except UnknownKindError as error:
            cause = str(error).removeprefix(f"{path}: ")
            raise (
                VitamonError(f"{refusal}. Nor is it an ECG or a list of intervals: {cause}") if refusal else error
            ) from None
        given = {
            "a method": self.method,
            "a model": self.model,
            "a region": self.region,
            "a table of frame times": self.frame_times,
        }
        unused = [f"{what} was given, but this is no camera's recording" for what, value in given.items() if value]
        return Analysis(path, METHOD, reference, reference_estimate(path, reference), tuple(unused))


@cache
def shared(measurer: Measurer) -> Measurer:
    """Every task brings a worker a fresh copy; the first one's loaded method serves them all."""
    return measurer


def workers_for(inputs: Sequence[Path], asked: int | None) -> int | None:
    """A few tables are measured sooner than a worker starts."""
    return asked or (1 if len(inputs) < _TRACES_WORTH_A_PROCESS and all(map(is_trace, inputs)) else None)


def optional_path(path: str | PathLike[str] | None) -> Path | None:
    return None if path is None else Path(path)


def measure(
    input: str | PathLike[str],
    *,
    method: str | None = None,
    model: str | PathLike[str] | None = None,
    source: SourceChoice = "auto",
    fps: float | None = None,
    detector: str | PathLike[str] | None = None,
    runtime: Runtime | None = None,
    region: Sequence[int] | None = None,
    force_fps: float | None = None,
    frame_times: str | PathLike[str] | None = None,
    keep_premature: bool = False,
    force_hrv: bool = False,
    raw_beats: bool = False,
    start_s: float | None = None,
    end_s: float | None = None,
    edits: str | PathLike[str] | Literal[False] | None = None,
    kind: ReferenceKind | None = None,
    column: str | None = None,
    unit: str | None = None,
    rotation: int | None = None,
) -> Measurement:
    """Find the beats, heart rate and HRV in a video, a folder of frames, a crop file, a trace, an ECG or intervals.

    `method` is one of `METHODS`; without it, the model's own or `vitamon-lite`. `model` is a trained
    model's folder or an exported bundle, and `runtime` picks a bundle's format. `fps` counts only where
    the input has no times. `detector` is a YuNet file to find faces with. `region` is the
    (x, y, width, height) in pixels of the only part of the picture to look at. `force_fps`, or a table of
    `frame_times`, replaces the input's own times. `keep_premature` leaves premature beats in HRV. `force_hrv`
    gives each measure of HRV however wide its range is. `raw_beats` gives each beat as it was timed on its own,
    where otherwise a noisy one is drawn towards this heart's rhythm; HRV is the same either way. `start_s`
    and `end_s` give the result of that segment alone, though the whole recording serves to find its beats.
    `edits` is a file that the recording's report saved, or a folder in which to find it. One that lies beside the
    input is found without that, and False leaves all edits out. `kind`, `column` and `unit` say how to read a table
    that does not tell, and `rotation` by how many degrees clockwise to turn a video. The result's `read_as` shows how
    the input was read.

    Raises `VitamonError` for input that cannot be used. Input without a reliable pulse is no error: the
    result has the status `no_signal` and a reason.
    """
    measurer = Measurer(
        method=method,
        model=optional_path(model),
        source=source,
        fps=fps,
        detector=optional_path(detector),
        runtime=runtime,
        region=chosen_region(region),
        force_fps=force_fps,
        frame_times=optional_path(frame_times),
        reporting=Reporting(keep_premature, force_hrv, raw_beats),
        segment=chosen_segment(start_s, end_s),
        edits=False if edits is False else optional_path(edits),
        options=chosen_options(kind, column, unit),
        rotation=chosen_rotation(rotation),
    )
    return measurer(str(input))[0]
