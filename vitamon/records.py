"""The frozen records that pass between layers."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vitamon.errors import VitamonError
from vitamon.version import VERSION

Array = NDArray[Any]
Source = Literal["face", "fingertip", "skin"]
SourceChoice = Literal["auto", "face", "fingertip", "skin"]
ReferenceKind = Literal["ecg", "ppg", "beats", "intervals", "heart_rate"]
EditAction = Literal["reject", "add", "move", "remove"]

# For each measure of `Hrv` that has a value, the low and high ends of its 90 % range.
HrvRange = Mapping[str, tuple[float, float]]
ReasonCode = Literal[
    "too_short",
    "too_few_frames",
    "bad_clock",
    "no_skin",
    "no_pulse",
    "too_few_beats",
    "no_beats",
    "too_noisy",
    "too_many_gaps",
    "no_variation",
    "rejected",
    "disagreement",
]

RESULT_SCHEMA = 1
MEASURED_KINDS = ("ecg", "ppg", "beats", "intervals")


class Reason(NamedTuple):
    """Why something is not given: a code for programs, and a text for people, whose wording may change."""

    code: ReasonCode
    text: str


class Segment(NamedTuple):
    """A part of a recording, in seconds from its first frame or sample."""

    start_s: float
    end_s: float


@dataclass(frozen=True)
class Reporting:
    """A user's say in what is reported, as the arguments of `measure` describe it."""

    keep_premature: bool = False
    force_hrv: bool = False
    raw_beats: bool = False


@dataclass(frozen=True)
class ReadOptions:
    """A user's say in how a table is read, for what the file itself does not tell.

    `unit` is that of its beats or intervals, or else of its time column. `rate_hz` is the rate of its rows or, for
    beats, of the samples that they count. With `force_rate` it replaces the file's own times.
    """

    kind: ReferenceKind | None = None
    column: str | None = None
    rate_hz: float | None = None
    unit: str | None = None
    force_rate: bool = False


def chosen_options(kind: ReferenceKind | None, column: str | None, unit: str | None) -> ReadOptions:
    if kind is not None and kind not in MEASURED_KINDS:
        raise VitamonError(f"the kind is '{kind}', not one of {', '.join(MEASURED_KINDS)}")
    return ReadOptions(kind, None if column is None else str(column), unit=unit)


@dataclass(frozen=True)
class ReadAs:
    """How a file was read. `unit` is as in `ReadOptions`, and `repairs` say what was put right on the way."""

    kind: str
    column: str | None
    unit: str | None
    rate_hz: float | None
    rows: int
    span_s: float
    repairs: tuple[str, ...] = ()


def chosen_source(name: str) -> Source | None:
    """None for `auto`."""
    choices: dict[str, Source | None] = {"auto": None, "face": "face", "fingertip": "fingertip", "skin": "skin"}
    if name not in choices:
        raise VitamonError(f"the source is '{name}', not one of {', '.join(choices)}")
    return choices[name]


def _empty() -> Array:
    return np.empty(0)


@dataclass(frozen=True)
class Filming:
    """What is known of how a video was made, to explain a weak pulse by.

    `caveat` is a reason to think that the picture is not of the skin that it was taken for.
    """

    face_px: float | None = None
    bits_per_s: float | None = None
    caveat: str | None = None


@dataclass(frozen=True)
class Clip:
    """Skin colour over time: all that a method sees of a recording.

    `regions` is (frames, regions, 3) RGB on a 0 to 255 scale, NaN where no skin was in view. `views`
    holds the other per-frame samples that some methods ask for (see `vision.views`). `problem` says
    why skin was missing, where it was. `time_s` starts at 0, which a table's own clock calls `origin_s`.
    """

    time_s: Array
    regions: Array
    source: Source
    views: Mapping[str, Array] = field(default_factory=dict)
    problem: str | None = None
    warnings: tuple[str, ...] = ()
    origin_s: float = 0.0
    key_frames_s: Array = field(default_factory=_empty)
    filming: Filming = Filming()
    read_as: ReadAs | None = None

    @property
    def visible(self) -> Array:
        return np.isfinite(self.regions[:, 0, 0])

    @property
    def frame_s(self) -> float:
        return float(np.median(np.diff(self.time_s))) if len(self.time_s) > 1 else 0.0

    @property
    def duration_s(self) -> float:
        return float(self.time_s[-1] - self.time_s[0]) + self.frame_s

    def colour(self, view: str | None = None) -> Array:
        """(frames, 3) means of the named view, or of all regions where the input has no such view."""
        return np.asarray(self.views[view] if view and view in self.views else self.regions.mean(axis=1), float)


@dataclass(frozen=True)
class BeatSeries:
    """Beat times; `interval_ms[i]` ends at beat i, and is NaN where it is not trusted.

    `error_ms` is each time's expected RMS error, or NaN where that is not known, as it is when left out.
    """

    time_s: Array = field(default_factory=_empty)
    confidence: Array = field(default_factory=_empty)
    interval_ms: Array = field(default_factory=_empty)
    error_ms: Array = field(default_factory=_empty)

    def __post_init__(self) -> None:
        if len(self.error_ms) == 0:
            object.__setattr__(self, "error_ms", np.full(len(self.time_s), np.nan))


@dataclass(frozen=True)
class Curve:
    """Values at times; NaN where there is none."""

    time_s: Array = field(default_factory=_empty)
    value: Array = field(default_factory=_empty)


@dataclass(frozen=True)
class Rate:
    """A heart rate that passed a calibrated test, over `read_s` of skin within `spans_s`."""

    bpm: float
    error_bpm: float
    read_s: float
    spans_s: tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Trust:
    """At a few times, the (times, size, size, 3) picture and the (times, size, size) weight of each pixel."""

    time_s: Array
    pictures: Array
    weights: Array


@dataclass(frozen=True)
class Edit:
    """A person's correction: to reject the stretch from `time_s` to `to_s`, or to add, move or remove the beat there.

    `method` is the one among whose beats a beat was placed. `problem` is why the edit could not be applied.
    """

    action: EditAction
    time_s: float
    to_s: float | None = None
    method: str | None = None
    problem: str | None = None


@dataclass(frozen=True)
class Review:
    """What a report needs to let a recording be corrected. All of it is about the whole recording.

    `unedited` are the beats that would be reported without the `edits`, or None where there can be none.
    """

    duration_s: float
    unedited: BeatSeries | None
    edits: tuple[Edit, ...] = ()


class StretchRate(NamedTuple):
    start_s: float
    stop_s: float
    bpm: float
    chance: float  # that it has a pulse, and that its rate is right


@dataclass(frozen=True)
class Estimate:
    """What a method makes of a clip.

    `rate_bpm` is the method's own running heart rate, each value resting on the `rate_window_s` before
    it. `jitter_ms` is the expected RMS error of a beat time, from methods that can tell. `doubt` is the
    reason to believe that there was no pulse to read. A method with a calibrated test gives its `rate`, and the
    `stretches` that it tested.

    Where `beats` owe something to the rhythm, `measured` has them as each was timed on its own, and HRV is from those.
    `least_hrv_confidence` is the method's option of that name.

    `signal` is what was measured, with a column for each channel: the skin's red, green and blue in thousandths of
    their levels, or a sensor's own wave. `pulse` is what the method made of it.
    """

    pulse: Curve = field(default_factory=Curve)
    beats: BeatSeries = field(default_factory=BeatSeries)
    rate_bpm: Curve = field(default_factory=Curve)
    rate_window_s: float = 0.0
    jitter_ms: float | None = None
    doubt: str | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    rate: Rate | None = None
    stretches: tuple[StretchRate, ...] = ()
    trust: Trust | None = None
    measured: BeatSeries | None = None
    least_hrv_confidence: float | None = None
    signal: Curve = field(default_factory=Curve)
    review: Review | None = None


@dataclass(frozen=True)
class Beat:
    """One heartbeat. `interval_ms` is the time since the previous one, or None where not trusted.

    A `premature` beat came abruptly early, so the intervals on both sides of it are no part of HRV.
    `error_ms` is the expected RMS error of `time_s`, apart from a lag that all beats share.
    """

    time_s: float
    confidence: float
    interval_ms: float | None
    premature: bool = False
    error_ms: float | None = None


@dataclass(frozen=True)
class Hrv:
    """Heart rate variability. A value that the recording cannot support is None."""

    mean_ibi_ms: float | None = None
    sdnn_ms: float | None = None
    rmssd_ms: float | None = None
    sdsd_ms: float | None = None
    nn50: int | None = None
    pnn50: float | None = None
    sd1_ms: float | None = None
    sd2_ms: float | None = None
    lf_nu: float | None = None
    hf_nu: float | None = None
    lf_hf: float | None = None
    lf_ms2: float | None = None
    hf_ms2: float | None = None


@dataclass(frozen=True)
class Pulse:
    """A pulse wave, which rises at each beat. It has no unit, and no samples where there was no skin."""

    time_s: tuple[float, ...] = ()
    value: tuple[float, ...] = ()


@dataclass(frozen=True)
class Measurement:
    """The result for one input. With status `no_signal` there are no numbers, and `reason` says why.

    A weak pulse gives a heart rate alone, and `beats_reason` says why. `advice` is what to change to get more.
    `heart_rate_error_bpm` is the rate's expected absolute error, from methods that can tell. `hrv_range` has
    a 90 % range for each measure of `hrv` that has a value. Each reason has a code, which programs can rely on.
    A result for a segment covers `duration_s` from `start_s`, and its beats keep the whole recording's clock.
    `edits` are those of `edits_file` that concern it. `model_digest` tells one set of weights from another.
    `breathing_per_min` is the mean breathing rate, and `breathing_range` its 90 % range. `read_as` says how the
    file was read.
    """

    input: str
    method: str
    source: Source | ReferenceKind
    duration_s: float
    status: Literal["ok", "no_signal"]
    reason: str | None = None
    heart_rate_bpm: float | None = None
    beats: tuple[Beat, ...] = ()
    hrv: Hrv = Hrv()
    hrv_reason: str | None = None
    warnings: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    heart_rate_error_bpm: float | None = None
    beats_reason: str | None = None
    advice: tuple[str, ...] = ()
    premature_beats: int = 0
    irregular_rhythm: bool = False
    pulse: Pulse = field(default=Pulse(), repr=False)
    hrv_range: HrvRange = field(default_factory=dict)
    reason_code: ReasonCode | None = None
    beats_reason_code: ReasonCode | None = None
    hrv_reason_code: ReasonCode | None = None
    start_s: float = 0.0
    edits_file: str | None = None
    edits: tuple[Edit, ...] = ()
    software_version: str = VERSION
    model_digest: str | None = None
    model_schema: int | None = None
    breathing_per_min: float | None = None
    breathing_range: tuple[float, float] | None = None
    breathing_reason: str | None = None
    breathing_reason_code: ReasonCode | None = None
    read_as: ReadAs | None = None

    def to_dict(self) -> dict[str, Any]:
        """The object that `vitamon measure --json` prints. The pulse wave is not in it."""
        facts = asdict(replace(self, pulse=Pulse()))
        del facts["pulse"]
        facts["hrv_range"] = {name: [*ends] for name, ends in self.hrv_range.items()}
        facts["breathing_range"] = self.breathing_range and [*self.breathing_range]
        facts["read_as"] = self.read_as and {**facts["read_as"], "repairs": [*self.read_as.repairs]}
        lists = {key: [*facts[key]] for key in ("beats", "warnings", "advice", "edits")}
        return {"schema": RESULT_SCHEMA, **facts, **lists}


@dataclass(frozen=True)
class Reference:
    """A contact reference as read, on its own clock.

    `value` is the waveform for `ecg` and `ppg`, bpm for `heart_rate`, and for `beats` and `intervals`
    the milliseconds since the previous beat (NaN where the device distrusts it or lost beats).
    """

    kind: ReferenceKind
    time_s: Array
    value: Array
    read_as: ReadAs | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Recording:
    """One row of a study. `offset_s` is None for `auto`, and `reference` for an input with no pulse in it.

    A data set whose files need more than a manifest can say sets `read_reference`, and
    `read_frame_times` where the video's own clock is wrong. `excluded` is a reason not to use the row.
    """

    subject: str
    input: Path
    reference: Path | None
    session: str = ""
    condition: str = ""
    skin_tone: str = ""
    reference_kind: ReferenceKind | None = None
    reference_column: str | None = None
    reference_rate_hz: float | None = None
    fps: float | None = None
    source: Source | None = None
    offset_s: float | None = 0.0
    pulse_lag_s: float | None = None
    simulated: bool = False
    excluded: str | None = None
    read_reference: Callable[[], Reference] | None = None
    read_frame_times: Callable[[], Array] | None = None
    force_fps: float | None = None
    frame_times: Path | None = None
    reference_unit: str | None = None
    input_kind: ReferenceKind | None = None
    input_column: str | None = None
    input_unit: str | None = None
    input_rotation: int | None = None
