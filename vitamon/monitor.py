"""Measuring frames as they arrive."""

import math
from collections import deque
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Literal

import av
import numpy as np

from vitamon.errors import VitamonError
from vitamon.io.frame import Frame
from vitamon.io.video import upright_frame
from vitamon.methods.lite.confidence import Evidence
from vitamon.methods.lite.method import EvidenceStream, Judge, VitamonLite, pulse_doubt, timing_jitter_ms
from vitamon.methods.model import Runtime
from vitamon.methods.registry import model_for
from vitamon.methods.verdict import rounded, rounded_beat, supported_hrv
from vitamon.records import Array, Beat, Hrv, Source, chosen_source
from vitamon.signal.beats import beat_series, mean_rate_bpm
from vitamon.signal.rhythm import Candidate
from vitamon.vision.live import LiveSampler, View

_HOP_S = 0.09
_RATE_WINDOW_S = 10.0
_STALE_S = 6.5  # a beat is known some 2.4 s late, and the next may be 2 s off or lost
_PATIENCE_S = 8.0
_RESTART_S = 30.0


@dataclass(frozen=True)
class Reading:
    """The monitor's state after one frame.

    `beats` are those settled since the last reading, on the caller's clock. `guidance` is what to tell the
    person, if anything. `jitter_ms` is the expected RMS error of recent beats' times.
    `colour` is the skin's mean RGB, and `outline` the tracked square's corners in pixels.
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


class Monitor:
    """Push timestamped frames; get the beats that `measure` would, each at most 2.5 s late.

    HRV covers the last `hrv_window_s`. The other arguments are those of `measure`; the method is always
    `vitamon-lite`. Memory does not grow with time.
    """

    def __init__(
        self,
        *,
        model: str | PathLike[str] | None = None,
        source: Literal["auto", "face", "fingertip"] = "auto",
        hrv_window_s: float = 120.0,
        detector: str | PathLike[str] | None = None,
        runtime: Runtime | None = None,
    ) -> None:
        self._method = VitamonLite.load(model_for("vitamon-lite", Path(model) if model else None, runtime))
        self._sampler = LiveSampler(chosen_source(source), Path(detector) if detector else None)
        self._hrv_window_s = hrv_window_s
        self._time_s, self._seen_since_s = -math.inf, math.inf
        self._restart()

    def push(self, frame: "Array | av.VideoFrame | Frame", time_s: float) -> Reading:
        """Take a (height, width, 3) RGB picture on 0 to 255, a PyAV frame, or one (3,) mean colour.

        Times are seconds on any clock, and must not fall. A frame that repeats the last time is passed over.
        """
        if not (math.isfinite(time_s) and time_s >= self._time_s):
            raise VitamonError(f"frame times must be finite and must not fall: {time_s} came after {self._time_s}")
        if time_s == self._time_s:
            return self._reading(())
        view = self._sampler.look(_checked(frame, time_s), time_s)
        other_shape = self._frames and self._frames[-1][1].shape != view.regions.shape
        beats = self.finish().beats if other_shape or time_s - self._time_s > _RESTART_S else ()
        self._time_s, self._view = time_s, view
        self._frames.append((time_s, view.regions))
        self._seen_since_s = min(self._seen_since_s, time_s) if view.source else math.inf
        if time_s - self._stepped_s >= _HOP_S:
            beats += self._step(last=False)
        return self._reading(beats)

    def find_face_again(self) -> None:
        """Let go of the tracked face, and take the largest one in the next frames."""
        self._sampler.reset(self._time_s)

    def finish(self) -> Reading:
        """Settle the beats of the last seconds. The next frame starts a new recording."""
        reading = self._reading(self._step(last=True) if self._frames else ())
        self._restart()
        return reading

    def _restart(self) -> None:
        self._stream: EvidenceStream | None = None
        self._judge = Judge(self._method.decoding)
        self._view = View(None, np.empty((0, 3)))
        self._frames: list[tuple[float, Array]] = []
        self._decoded: deque[tuple[Candidate, Beat | None]] = deque()
        self._stepped_s: float = -math.inf
        self._seen_since_s = math.inf
        self._hrv: tuple[Hrv, str | None] = (Hrv(), "no beats yet")
        self._jitter_ms: float | None = None

    def _step(self, last: bool) -> tuple[Beat, ...]:
        """Feed the stream the waiting frames. The newest stays behind, so that `finish` has one to end on."""
        waiting, self._frames = (self._frames, []) if last else (self._frames[:-1], self._frames[-1:])
        self._stepped_s = self._time_s
        if not waiting:
            return ()
        time_s, regions = (np.array(column) for column in zip(*waiting, strict=True))
        self._stream = self._stream or EvidenceStream(self._method.graph, self._method.decoding, regions.shape[1])
        return self._record(self._stream.push(time_s, regions, last))

    def _record(self, evidence: list[Evidence]) -> tuple[Beat, ...]:
        new = [(item.candidate, self._judge.beat(item)) for item in evidence]
        self._decoded.extend(new)
        while self._decoded and self._decoded[0][0].time_s < self._time_s - max(self._hrv_window_s, _RATE_WINDOW_S):
            self._decoded.popleft()
        if new and (beats := [(candidate, beat) for candidate, beat in self._decoded if beat]):
            series = beat_series([beat for _, beat in beats])
            self._jitter_ms = timing_jitter_ms([candidate for candidate, beat in beats if beat.interval_ms])
            hrv, reason = supported_hrv(series.interval_ms, float(np.ptp(series.time_s)) + 1, self._jitter_ms)
            self._hrv = rounded(hrv), reason
        return tuple(rounded_beat(beat.time_s, beat.confidence, beat.interval_ms) for _, beat in new if beat)

    def _heart_rate_bpm(self) -> float | None:
        recent = [item for item in self._decoded if item[0].time_s > self._time_s - _RATE_WINDOW_S - 2.5]
        trusted = [beat for _, beat in recent if beat and beat.interval_ms]
        # Two intervals will do only if their beats are beyond doubt.
        enough = len(trusted) >= 4 or (len(trusted) >= 2 and min(beat.confidence for beat in trusted) > 0.97)
        if not enough or self._time_s - trusted[-1].time_s > _STALE_S:
            return None
        if pulse_doubt(self._method.decoding, [candidate for candidate, _ in recent]):
            return None
        return round(mean_rate_bpm(beat_series(trusted).interval_ms), 2)

    def _reading(self, beats: tuple[Beat, ...]) -> Reading:
        view = self._view
        rate_bpm = self._heart_rate_bpm() if view.source else None
        status: Literal["starting", "ok", "no_signal"] = "ok"
        guidance, hrv = view.guidance, self._hrv
        if rate_bpm is None:
            status = "starting" if 0 <= self._time_s - self._seen_since_s < _PATIENCE_S else "no_signal"
            guidance = guidance or ("No pulse found: hold still, in steady light" if status == "no_signal" else None)
            hrv = Hrv(), "no heart rate at present"
        colour = tuple(view.regions.mean(axis=0).tolist()) if view.source else None
        return Reading(
            self._time_s, status, guidance, view.source, beats, rate_bpm, *hrv, self._jitter_ms, colour, view.outline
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
