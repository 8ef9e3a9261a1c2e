"""Fitting vitamon-lite's tests for beats and the rate, on validation people and fresh simulated traces."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator, default_rng

from vitamon.methods.graphs import Graph
from vitamon.methods.lite.beats import accepted_beats, series_of
from vitamon.methods.lite.decoding import Decoding
from vitamon.methods.lite.estimate import estimate_recording
from vitamon.methods.lite.layout import RATE_HZ
from vitamon.methods.lite.rate import MOST_JOINED, RIGHT_WITHIN_BPM, STRETCH_S, Stretch, read_stretch
from vitamon.methods.lite.stream import Findings, Stream
from vitamon.models.lite.augment import LiteAugmentation, in_rhythmic_light
from vitamon.models.lite.regression import Outcome, ensemble_weights, gamma_weights, has_both, logistic_weights
from vitamon.models.lite.windows import Labelled, Windows, random_trace, window
from vitamon.records import Array, BeatSeries
from vitamon.signal.beats import mean_rate_bpm
from vitamon.signal.matching import match_beats
from vitamon.simulator.noise import log_uniform
from vitamon.vision.cues import CUES

_LEAST_OF_EACH = 30
# A fine-tuned model keeps its parent's tests for the rate and HRV, unless there are this many failures to learn from.
_LEAST_FAILURES = 150
_TRACE_S, _SHORTEST_S = (STRETCH_S, MOST_JOINED * STRETCH_S), 2.5
# With fewer traces the rate's test is not fitted anew, so no photographs are filmed for it.
_TRACES_A_PHOTO, _LEAST_TRACES_FOR_PHOTOS, _MOST_PHOTOS = 8, 500, 220
_TRACES_A_LIT_FACE, _LIT_S = 4, (10.0, STRETCH_S)
_WINDOWS_A_RECORDING = 10
_LONGEST_S = 6 * STRETCH_S
_ERRORS_BPM = (0.02, 15.0)


@dataclass(frozen=True)
class Case:
    """What the network found in some samples; `truth` is empty where there was no pulse."""

    found: Findings
    truth: BeatSeries

    def truth_within(self, start_s: float, stop_s: float) -> Array:
        return self.truth.interval_ms[(self.truth.time_s > start_s + 0.3) & (self.truth.time_s < stop_s + 0.3)]


class Example(NamedTuple):
    """A recording to cut `duration_s` from, with the generator for doing so, and whether to augment it."""

    rng: Generator
    labelled: Labelled
    duration_s: float
    augmented: bool = False

    @property
    def length(self) -> int:
        return round(RATE_HZ * min(self.duration_s, _LONGEST_S))


def photograph_count(traces: int) -> int:
    """How many filmed photographs a calibration on so many traces should be given."""
    return min(traces // _TRACES_A_PHOTO, _MOST_PHOTOS) if traces >= _LEAST_TRACES_FOR_PHOTOS else 0


def calibration_examples(
    validation: Sequence[Labelled], count: int, seed: int, augmentation: LiteAugmentation | None = None
) -> Iterator[Example]:
    """Every validation recording as it is, up to `count` varied windows of them, and `count` traces."""
    windows = Windows(validation, 1, 0, 0)
    for number, example in enumerate(validation):
        yield Example(default_rng([seed, 2, number]), example, float(np.ptp(example.frames.time_s)))
    for number in range(count):
        rng = default_rng([seed, 3, number])
        if number < _WINDOWS_A_RECORDING * len(validation):
            yield Example(rng, windows.example(rng), STRETCH_S, augmented=True)
        duration_s = log_uniform(rng, *_TRACE_S)
        yield Example(rng, random_trace(rng, duration_s, augmentation), duration_s)


def run_case(stream: Stream, samples: Array, truth: BeatSeries) -> Case:
    return Case(replace(stream.push_samples(samples, last=True), weights=np.empty(0)), truth)


def run_cases(
    graph: Graph,
    decoding: Decoding,
    validation: Sequence[Labelled],
    count: int,
    seed: int,
    augmentation: LiteAugmentation,
) -> list[Case]:
    cases = []
    for example in calibration_examples(validation, count, seed, augmentation):
        cut = window(example.rng, example.labelled, example.length, augmentation if example.augmented else None)
        cases.append(run_case(Stream(graph, decoding), *cut))
    return cases + _lit_cases(graph, decoding, validation, count, seed)


def _lit_cases(graph: Graph, decoding: Decoding, validation: Sequence[Labelled], count: int, seed: int) -> list[Case]:
    """Faces without a pulse in rhythmic light, which is the hardest thing to tell from one."""
    lifeless, cases = [example for example in validation if example.takes_a_pulse], []
    for number in range(count // _TRACES_A_LIT_FACE if lifeless else 0):
        rng = default_rng([seed, 5, number])
        samples, _ = window(rng, lifeless[number % len(lifeless)], round(RATE_HZ * rng.uniform(*_LIT_S)), None)
        in_rhythmic_light(rng, samples[:, :-CUES].reshape(len(samples), 3, -1), samples[:, -CUES:])
        cases.append(run_case(Stream(graph, decoding), samples, BeatSeries()))
    return cases


def with_beat_tests(decoding: Decoding, cases: Sequence[Case]) -> Decoding:
    """Confidence speaks of the beats that are reported, so the cases should be those that are taken for a pulse."""
    beats, intervals = list[Outcome](), list[Outcome]()
    for case in cases:
        decoded = case.found.decoded
        time_s = np.array([item.candidate.time_s for item in decoded])
        match = match_beats(BeatSeries(time_s, time_s, 1000 * np.diff(time_s, prepend=np.nan)), case.truth, lag_s=0.0)
        for row, item in enumerate(decoded):
            if match.judged[row] or len(case.truth.time_s) == 0 or (row == 0 and time_s[0] > case.truth.time_s[0]):
                beats.append((item.features, match.partner[row] >= 0))
                if item.interval_features:
                    intervals.append((item.interval_features, np.isfinite(match.error_ms[row])))
    return replace(
        decoding,
        beat_weights=logistic_weights(beats) if has_both(beats, _LEAST_OF_EACH) else decoding.beat_weights,
        interval_weights=logistic_weights(intervals)
        if has_both(intervals, _LEAST_OF_EACH)
        else decoding.interval_weights,
    )


class Rated(NamedTuple):
    """A stretch of a case, and its rate's error: infinite where there is no pulse."""

    case: Case
    stretch: Stretch
    error_bpm: float


def rate_errors(decoding: Decoding, cases: Sequence[Case], whole: bool) -> list[Rated]:
    """Each case as one stretch, or a short start of it."""
    rng, errors = default_rng(0), []
    for case in cases:
        length_s = MOST_JOINED * STRETCH_S if whole else _SHORTEST_S * (STRETCH_S / _SHORTEST_S) ** rng.random()
        beats = series_of(accepted_beats(decoding, case.found.decoded))
        if stretch := read_stretch(case.found.track[: round(length_s * RATE_HZ)], beats):
            true_bpm = mean_rate_bpm(case.truth_within(stretch.start_s, stretch.stop_s))
            errors.append(Rated(case, stretch, abs(stretch.bpm - true_bpm) if len(case.truth.time_s) else math.inf))
    return [rated for rated in errors if not math.isnan(rated.error_bpm)]


def _with_rate_test(decoding: Decoding, errors: Sequence[Rated], pulseless_weight: float) -> Decoding:
    pulsing = [rated for rated in errors if rated.error_bpm < math.inf]
    # A wrong rate may be that of a lamp or a swing beside the pulse, so it is no example of what a pulse looks like.
    telling = [rated for rated in errors if not RIGHT_WITHIN_BPM < rated.error_bpm < math.inf]
    alive = [(rated.stretch.features, rated.error_bpm < math.inf) for rated in telling]
    right = [(rated.stretch.features, rated.error_bpm <= RIGHT_WITHIN_BPM) for rated in pulsing]
    if not (has_both(alive, _LEAST_FAILURES) and has_both(right, _LEAST_FAILURES)):
        return decoding
    weights, units = ensemble_weights(alive)
    weights = {**weights, "picture_share": round(weights["picture_share"] - math.log(pulseless_weight), 5)}
    return replace(decoding, pulse_weights=weights, pulse_units=units, rate_weights=logistic_weights(right))


def _reported_error_bpm(decoding: Decoding, rated: Rated) -> float:
    """The second pass finds more of a clear pulse's beats, and so a better rate than the stretch's own."""
    found, truth = rated.case.found, rated.case.truth
    if len(found.track) > MOST_JOINED * STRETCH_S * RATE_HZ or not (decoding.second_pass and rated.stretch.from_beats):
        return rated.error_bpm
    rate = estimate_recording(decoding, found.track, found.decoded).rate
    inside = np.flatnonzero((truth.time_s > rated.stretch.start_s) & (truth.time_s < rated.stretch.stop_s))
    error_bpm = abs(rate.bpm - mean_rate_bpm(truth.interval_ms[inside[1:]])) if rate else math.nan
    return error_bpm if math.isfinite(error_bpm) else rated.error_bpm


def _with_rate_error(decoding: Decoding, whole: Sequence[Rated], starts: Sequence[Rated]) -> Decoding:
    def passed(errors: Sequence[Rated]) -> list[Rated]:
        return [rated for rated in errors if rated.error_bpm < math.inf and rated.stretch.passes(decoding)]

    sizes = [(rated.stretch.features, _reported_error_bpm(decoding, rated)) for rated in passed(whole)]
    sizes += [(rated.stretch.features, rated.error_bpm) for rated in passed(starts)]
    if len(sizes) < _LEAST_FAILURES:
        return decoding
    clipped = [(features, float(np.clip(error_bpm, *_ERRORS_BPM))) for features, error_bpm in sizes]
    return replace(decoding, rate_error_weights=gamma_weights(clipped))


def calibrated(decoding: Decoding, cases: Sequence[Case], pulseless_weight: float = 1.0) -> Decoding:
    """With too few examples of right and wrong, a test stays as it was.

    The test for a pulse takes videos without one to be `pulseless_weight` times as common as among the cases, since a
    room holds more kinds of rhythm than the simulator does.
    """
    # Each test uses the other's answers. A beat's confidence is for recordings that are read, so it is fitted again.
    decoding = with_beat_tests(decoding, [case for case in cases if len(case.truth.time_s)])
    errors = rate_errors(decoding, cases, whole=True)
    decoding = _with_rate_test(decoding, errors, pulseless_weight)
    read = [rated.case for rated in errors if rated.error_bpm < math.inf and rated.stretch.passes(decoding)]
    decoding = with_beat_tests(decoding, read)
    whole, starts = (rate_errors(decoding, cases, whole) for whole in (True, False))
    tested = _with_rate_test(decoding, whole + starts, pulseless_weight)
    return decoding if tested is decoding else _with_rate_error(tested, whole, starts)
