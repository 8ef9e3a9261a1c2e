"""Measuring frames as they arrive."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Literal, NamedTuple

import av
import numpy as np

from vitamon.errors import VitamonError
from vitamon.io.video.decoding import upright_frame
from vitamon.io.video.frame import Frame
from vitamon.methods.hrv_limits import GivenHrv
from vitamon.methods.lite.method import VitamonLite
from vitamon.methods.lite.stream import Findings
from vitamon.methods.look_alikes import CutWatch
from vitamon.methods.model import Runtime
from vitamon.methods.registry import load_method, method_name
from vitamon.methods.rolling import Rolling
from vitamon.methods.verdict import rounded_beat, rounded_pulse
from vitamon.records import (
    Array,
    Beat,
    Clip,
    Hrv,
    HrvRange,
    Pulse,
    Reason,
    ReasonCode,
    Reporting,
    Source,
    SourceChoice,
    chosen_source,
)
from vitamon.signal.pace import Pace
from vitamon.vision.live import LiveSampler, View, Whose
from vitamon.vision.region import chosen_region

_HOP_S = 0.09
_PATIENCE_S = 8.0
_RESTART_S = 30.0
_NEW_PERSON_S = 4.0  # for which a change of person is announced


@dataclass(frozen=True)
class Reading:
    """The monitor's state after one frame.

    `beats` are those settled since the last reading, on the caller's clock. `guidance` is what to tell the
    person, if anything. `jitter_ms` is the expected RMS error of recent beats' times.
    `colour` is the skin's mean RGB, and `outline` the tracked square's corners in pixels. `pulse` is the part of
    the pulse wave that has become known since the last reading, and `heart_rate_error_bpm` the rate's expected error.
    `hrv_range` has a 90 % range for each measure of `hrv` that has a value.
    """

    time_s: float
    status: Literal["starting", "ok", "no_signal"]
    guidance: str | None
    source: Source | None
    beats: tuple[Beat, ...]
    heart_rate_bpm: float | None
    hrv: Hrv
    hrv_reason: str | None
    jitter_ms: float | None
    colour: tuple[float, ...] | None
    outline: tuple[tuple[float, ...], ...] | None
    heart_rate_error_bpm: float | None = None
    pulse: Pulse = field(default_factory=Pulse)
    hrv_range: HrvRange = field(default_factory=dict)
    hrv_reason_code: ReasonCode | None = None


class _Waiting(NamedTuple):
    time_s: float
    view: View


class Monitor:
    """Push timestamped frames; get each beat at most 2.5 s late, as the network first times it.

    HRV covers the last `hrv_window_s`, and is estimated every few seconds as `measure` would. The other arguments
    are those of `measure`. Memory does not grow with time.
    A `method` other than `vitamon-lite` is run again and again over the last seconds, so its beats may differ a little
    from those of `measure`, and its first ones come together once it has seen enough.
    """

    _more_views: tuple[str, ...] = ()  # that a subclass wants sampled

    def __init__(
        self,
        *,
        model: str | PathLike[str] | None = None,
        source: SourceChoice = "auto",
        hrv_window_s: float = 120.0,
        detector: str | PathLike[str] | None = None,
        runtime: Runtime | None = None,
        region: Sequence[int] | None = None,
        keep_premature: bool = False,
        method: str | None = None,
        force_hrv: bool = False,
    ) -> None:
        folder = Path(model) if model else None
        self._name = method_name(method, folder)
        self._method = load_method(self._name, folder, runtime)
        self._asked, wanted = chosen_source(source), [*filter(None, [self._method.view]), *self._more_views]
        self._sampler = LiveSampler(self._asked, Path(detector) if detector else None, chosen_region(region), wanted)
        self._hrv_window_s, self._reporting = hrv_window_s, Reporting(keep_premature, force_hrv)
        self._whose: Whose | None = None
        self._pace = Pace()
        self._clock_problem: str | None = None
        self._time_s, self._seen_since_s = -math.inf, math.inf
        self._restart()

    def push(self, frame: "Array | av.VideoFrame | Frame", time_s: float) -> Reading:
        """Take a (height, width, 3) RGB picture on 0 to 255, a PyAV frame, or one (3,) mean colour.

        Times are seconds on any clock, and must not fall. A frame that repeats the last time is passed over.
        If the times stand still, or seem to be in milliseconds, the reading's guidance says so.
        """
        if not (math.isfinite(time_s) and time_s >= self._time_s):
            raise VitamonError(f"frame times must be finite and must not fall: {time_s} came after {self._time_s}")
        self._clock_problem = self._pace.problem(time_s)
        if time_s == self._time_s:
            return self._reading((), Pulse())
        view = self._sampler.look(_checked(frame, time_s), time_s)
        beats: tuple[Beat, ...] = ()
        pulse = Pulse()
        other_shape = self._frames and self._frames[-1].view.regions.shape != view.regions.shape
        other_skin = self._is_other_skin(view) or (self._look_alike and view.source == "face")
        if other_shape or other_skin or time_s - self._time_s > _RESTART_S:
            new_person = (
                other_skin and view.source == "face" and self._whose is not None and self._whose.source == "face"
            )
            ended = self.finish()
            beats, pulse, self._new_person_s = ended.beats, ended.pulse, time_s if new_person else -math.inf
        self._time_s, self._view, self._whose = time_s, view, view.whose or self._whose
        self._frames.append(_Waiting(time_s, view))
        self._seen_since_s = min(self._seen_since_s, time_s) if view.source else math.inf
        if time_s - self._stepped_s >= _HOP_S and len(self._frames) > 1:
            beats, pulse = self._step(last=False)
        return self._reading(beats, pulse)

    def find_face_again(self) -> None:
        """Let go of the tracked face, and take the largest one in the next frames."""
        self._sampler.reset(self._time_s)

    def finish(self) -> Reading:
        """Settle the beats of the last seconds. The next frame starts a new recording."""
        reading = self._reading(*self._step(last=True)) if self._frames else self._reading((), Pulse())
        self._restart()
        return reading

    def _restart(self) -> None:
        method, hrv = self._method, (self._hrv_window_s, self._reporting)
        lite = isinstance(method, VitamonLite) and method.live(*hrv, self._found)
        self._estimator = lite or Rolling(self._name, method, *hrv)
        self._view = View(None, np.empty((0, 3)))
        self._whose = None
        self._cuts = CutWatch() if lite else None
        self._look_alike: bool = False  # whether a cut has turned out to be a change of person
        self._frames: list[_Waiting] = []
        self._stepped_s: float = -math.inf
        self._new_person_s = -math.inf
        self._seen_since_s = math.inf

    def _is_other_skin(self, view: View) -> bool:
        if view.whose is None or self._whose is None:
            return False
        return view.whose != self._sampler.same_as(self._whose)

    def _step(self, last: bool) -> tuple[tuple[Beat, ...], Pulse]:
        """Feed the stream the waiting frames. The newest stays behind, so that `finish` has one to end on."""
        waiting, self._frames = (self._frames, []) if last else (self._frames[:-1], self._frames[-1:])
        self._stepped_s, first = self._time_s, waiting[0].view
        time_s, regions = np.array([time_s for time_s, _ in waiting]), np.array([view.regions for _, view in waiting])
        sampled = {name: np.array([view.views[name] for _, view in waiting]) for name in first.views}
        keys_s, source = time_s[[view.key for _, view in waiting]], self._whose.source if self._whose else "face"
        beats, wave = self._estimator.push(
            Clip(time_s, regions, source, sampled, key_frames_s=keys_s), self._time_s, last
        )
        if self._cuts and source == "face":
            self._look_alike |= self._cuts.changed(time_s, regions.mean(axis=1), beats)
        if self._unproven:
            return (), Pulse()
        pulse = rounded_pulse(wave)
        return tuple(map(rounded_beat, beats)), pulse

    def _found(self, findings: Findings) -> None:
        """For a subclass that keeps a whole session."""

    @property
    def _unproven(self) -> bool:
        """What may be a wall is a fingertip only while it has a pulse."""
        return self._view.doubtful and self._estimator.rate is None

    def _reading(self, beats: tuple[Beat, ...], pulse: Pulse) -> Reading:
        view, estimator = self._view, self._estimator
        source = None if self._unproven and self._asked is None else view.source
        rate_bpm, error_bpm = estimator.rate if estimator.rate and source else (None, None)
        status: Literal["starting", "ok", "no_signal"] = "ok"
        guidance, hrv = view.guidance, estimator.hrv
        if self._unproven:
            guidance = "Cover the lens with a fingertip" if self._asked else "Face the camera, or cover the lens"
        elif self._time_s - self._new_person_s < _NEW_PERSON_S:
            guidance = "Another person: starting afresh"
        if self._clock_problem:
            status, guidance, rate_bpm, error_bpm = "no_signal", self._clock_problem, None, None
            hrv = GivenHrv.none(Reason("bad_clock", "the frame times cannot be used"))
        elif rate_bpm is None:
            status = "starting" if source and 0 <= self._time_s - self._seen_since_s < _PATIENCE_S else "no_signal"
            guidance = guidance or ("No pulse found: hold still, in steady light" if status == "no_signal" else None)
            hrv = GivenHrv.none(Reason("no_pulse", "no heart rate at present"))
        return Reading(
            time_s=self._time_s,
            status=status,
            guidance=guidance,
            source=source,
            beats=beats,
            heart_rate_bpm=rate_bpm,
            hrv=hrv.hrv,
            hrv_reason=hrv.reason.text if hrv.reason else None,
            jitter_ms=estimator.jitter_ms,
            colour=tuple(view.regions.mean(axis=0).tolist()) if source else None,
            outline=view.outline,
            heart_rate_error_bpm=error_bpm,
            pulse=pulse,
            hrv_range=hrv.range,
            hrv_reason_code=hrv.reason.code if hrv.reason else None,
        )


def _checked(frame: "Array | av.VideoFrame | Frame", time_s: float) -> Frame | Array:
    if isinstance(frame, Frame):
        return frame
    if isinstance(frame, av.VideoFrame):
        return upright_frame(frame, time_s)
    values = np.asarray(frame)
    if values.dtype.kind in "uif" and values.shape == (3,):
        return values.astype(np.float32)
    if values.dtype.kind in "uif" and values.ndim == 3 and values.shape[2] == 3 and values.size:
        return Frame.from_rgb(time_s, values)
    raise VitamonError(f"a frame must be (height, width, 3) RGB or a (3,) mean colour, not of shape {values.shape}")
