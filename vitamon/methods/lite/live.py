"""The heart rate, beats and HRV over the last seconds of a stream."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from vitamon.methods.hrv_limits import NO_BEATS_YET, given_hrv
from vitamon.methods.lite.beats import AcceptedBeat, BeatClassifier, series_of, timing_jitter_ms
from vitamon.methods.lite.decoding import Decoding
from vitamon.methods.lite.estimate import pulse_wave
from vitamon.methods.lite.grid import Frames
from vitamon.methods.lite.layout import RATE_HZ
from vitamon.methods.lite.rate import LIKELIER_THAN_NOT, STRETCH_S, read_stretch
from vitamon.methods.lite.second_pass import Span, measured_beats
from vitamon.methods.lite.stream import SEEN, TIME, Findings, Stream, empty_track
from vitamon.records import Array, Beat, BeatSeries, Clip, Curve, Reporting
from vitamon.signal.hrv_estimate import HrvEstimate, estimated_hrv
from vitamon.signal.rhythm import Candidate

RATE_WINDOW_S, _RATE_EVERY_S = 10.0, 0.25
# Every window is another look at what may be noise, so a rate must have better odds to appear than to stay.
_LOOKS_TO_APPEAR = 2.0
LATE_S = 2.5  # by which a beat is known
STALE_S = LATE_S + 4.0  # the next beat may be 2 s off, or lost
# HRV is estimated anew once this share of the skin that it covers is new, but no more often than this.
_HRV_STEP_SHARE, _LEAST_HRV_STEP_S = 0.04, 2.0


class _Classified(NamedTuple):
    candidate: Candidate
    beat: Beat | None  # if it is reported


class LiveEstimator:
    """`rate` is the heart rate and its expected error, if there is one at present. `keep` is told all that is found."""

    def __init__(
        self,
        stream: Stream,
        decoding: Decoding,
        hrv_window_s: float,
        reporting: Reporting,
        keep: Callable[[Findings], None],
    ) -> None:
        self._stream, self._keep = stream, keep
        self._decoding, self._hrv_window_s, self._reporting = decoding, hrv_window_s, reporting
        self._classifier = BeatClassifier(decoding)
        self._track = empty_track()
        self._decoded: deque[_Classified] = deque()
        self._spans: list[Span] = []
        self._rated_s = self._hrv_due_s = -math.inf
        self.rate: tuple[float, float | None] | None = None
        self.hrv = NO_BEATS_YET
        self.jitter_ms: float | None = None

    def push(self, part: Clip, now_s: float, last: bool) -> tuple[list[Beat], Curve]:
        """Takes the next frames, on the caller's clock, and gives the new beats and the new part of the pulse wave."""
        found = self._stream.push(Frames.of(part.time_s, part.regions, part.views), last)
        self._keep(found)
        return self._add(found, now_s, last), pulse_wave(found.track)

    def _add(self, found: Findings, now_s: float, last: bool) -> list[Beat]:
        new = [_Classified(item.candidate, self._classifier.push(item)) for item in found.decoded]
        self._decoded.extend(new)
        kept_s = max(self._hrv_window_s, STRETCH_S)
        while self._decoded and self._decoded[0].candidate.time_s < now_s - kept_s:
            self._decoded.popleft()
        self._track = np.concatenate([self._track, found.track])
        self._track = self._track[self._track[:, TIME].searchsorted(now_s - kept_s - STALE_S) :]
        if new or now_s - self._rated_s >= _RATE_EVERY_S:
            self._rated_s, self.rate = now_s, self._rate(now_s)
            if self.rate:
                self._note_rate(now_s)
        if self.rate and (last or (new and now_s >= self._hrv_due_s)):
            self._update_hrv(now_s)
        return [beat for _, beat in new if beat]

    def _note_rate(self, now_s: float) -> None:
        """HRV is taken only from the times at which there was a rate."""
        start_s = now_s - RATE_WINDOW_S - LATE_S
        if self._spans and self._spans[-1].stop_s >= start_s:
            start_s = self._spans.pop().start_s
        self._spans = [span for span in self._spans if span.stop_s > now_s - self._hrv_window_s]
        self._spans.append(Span(start_s, now_s))

    def _update_hrv(self, now_s: float) -> None:
        track = self._track[np.searchsorted(self._track[:, TIME], now_s - self._hrv_window_s) :]
        if not (accepted := self._since(now_s - self._hrv_window_s)):
            return
        seen_s, self.jitter_ms = float(track[:, SEEN].sum()) / RATE_HZ, timing_jitter_ms(accepted)
        self._hrv_due_s = now_s + max(_LEAST_HRV_STEP_S, _HRV_STEP_SHARE * seen_s)
        found = self._estimated_hrv(track, series_of(accepted), max(seen_s, 1.0))
        self.hrv = given_hrv(found, self._reporting, self._decoding.least_hrv_confidence)

    def _estimated_hrv(self, track: Array, beats: BeatSeries, seen_s: float) -> HrvEstimate:
        measured = measured_beats(self._decoding, track, beats, self._spans)
        return estimated_hrv(measured, seen_s, self._reporting.keep_premature)

    def _since(self, start_s: float) -> Sequence[AcceptedBeat]:
        return [AcceptedBeat(candidate, beat) for candidate, beat in self._decoded if beat and beat.time_s > start_s]

    def _rate(self, now_s: float) -> tuple[float, float | None] | None:
        """Over the last 10 s or, if the pulse is too weak for that, the last 20, as long as it has not ended."""
        beats, track = series_of(self._since(now_s - STRETCH_S - LATE_S)), self._track[-round(STRETCH_S * RATE_HZ) :]
        short = read_stretch(track[track[:, TIME] > now_s - RATE_WINDOW_S - LATE_S], beats)
        looks, stretch = 1.0 if self.rate else _LOOKS_TO_APPEAR, short
        if short and not short.passes(self._decoding, looks) and short.chance(self._decoding) >= LIKELIER_THAN_NOT:
            stretch = read_stretch(track, beats)
        if stretch is None or not stretch.passes(self._decoding, looks) or now_s - stretch.stop_s > STALE_S:
            return None
        return round(stretch.bpm, 2), round(max(stretch.error_bpm(self._decoding), 0.01), 2)
