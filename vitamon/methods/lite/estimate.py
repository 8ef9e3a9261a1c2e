"""From a whole recording's findings to its estimate: a rate, then beats."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vitamon.methods.lite.beats import DecodedBeat, accepted_beats, series_of
from vitamon.methods.lite.decoding import Decoding
from vitamon.methods.lite.layout import RATE_HZ, Output
from vitamon.methods.lite.phase_rate import MOSTLY_BEATS
from vitamon.methods.lite.rate import Stretch, readable, stretches
from vitamon.methods.lite.second_pass import Span, measured_beats, within
from vitamon.methods.lite.stream import SEEN, SKIN_COLUMNS, TIME
from vitamon.records import Array, BeatSeries, Curve, Estimate, Rate, StretchRate
from vitamon.signal.beats import kept_beats, mean_rate_bpm
from vitamon.signal.hrv_estimate import smoothed

NO_PULSE = "no pulse could be told from the noise"


def _joined(found: Sequence[Stretch], passed: Sequence[Stretch]) -> list[Span]:
    """The passed stretches as spans, neighbours run together."""
    spans: list[Span] = []
    starts_s, follows = {stretch.start_s for stretch in passed}, False
    for stretch in found:
        if stretch.start_s in starts_s:
            spans.append(Span(spans.pop().start_s if follows else stretch.start_s, stretch.stop_s))
        follows = stretch.start_s in starts_s
    return spans


def _rate(decoding: Decoding, passed: Sequence[Stretch], beats: BeatSeries) -> tuple[float, float]:
    weights = np.array([stretch.weight for stretch in passed]) ** 0.5
    weights /= weights.sum()
    error_bpm = float(np.linalg.norm(weights * [stretch.error_bpm(decoding) for stretch in passed]))
    if np.mean([stretch.from_beats for stretch in passed]) >= MOSTLY_BEATS and np.isfinite(beats.interval_ms).any():
        return mean_rate_bpm(beats.interval_ms), error_bpm
    return float(weights @ [stretch.bpm for stretch in passed]), error_bpm


def pulse_wave(track: Array) -> Curve:
    return Curve(track[:, TIME], np.where(track[:, SEEN] > 0, track[:, Output.WAVE], np.nan))


def _skin_colours(track: Array) -> Curve:
    """Of the pixels that the network trusted. The second pass times the beats on these."""
    levels = np.cumsum(track[:, SKIN_COLUMNS], axis=0).astype(np.float32)
    levels[track[:, SEEN] <= 0] = np.nan
    return Curve(track[:, TIME], levels)


def estimate_recording(decoding: Decoding, track: Array, decoded: Sequence[DecodedBeat]) -> Estimate:
    beats = series_of(accepted_beats(decoding, decoded))
    found = stretches(track, beats, decoding)
    passed = readable(found, decoding)
    tested = tuple(StretchRate(s.start_s, s.stop_s, s.bpm, s.chance(decoding)) for s in found)
    estimate = Estimate(pulse_wave(track), beats, stretches=tested, least_hrv_confidence=decoding.least_hrv_confidence)
    estimate = replace(estimate, signal=_skin_colours(track))
    if not passed:
        return replace(estimate, doubt=NO_PULSE)
    spans = _joined(found, passed)
    measured = measured_beats(decoding, track, beats, spans)
    beats = smoothed(measured) if decoding.second_pass else kept_beats(beats, within(beats.time_s, spans))
    read_s = float(np.sum(within(track[:, TIME], spans) * track[:, SEEN])) / RATE_HZ
    rate = Rate(*_rate(decoding, passed, beats), read_s, tuple(spans))
    return replace(estimate, beats=beats, measured=measured, rate=rate)
