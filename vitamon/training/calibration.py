"""Fitting vitamon-lite's confidence, on validation people and fresh simulated traces."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from sklearn.linear_model import LogisticRegression

from vitamon.export.onnx_graph import GraphSpec, write_onnx
from vitamon.methods.graphs import Graph, OnnxGraph
from vitamon.methods.lite.method import Decoding, clip_evidence, pulse_doubt
from vitamon.records import BeatSeries, Clip
from vitamon.signal.matching import match_beats
from vitamon.training.recipe import Job
from vitamon.training.windows import random_trace, trace_beats

Outcome = tuple[Sequence[float], bool]
_LEAST_OF_EACH = 30
_TRACE_S = 30.0


def outcomes(graph: Graph, decoding: Decoding, clip: Clip, truth: BeatSeries) -> tuple[list[Outcome], list[Outcome]]:
    """The evidence for each decoded beat and for each interval, with whether it was right.

    A recording that would be refused has none: confidence speaks only of beats that are reported.
    """
    evidence = clip_evidence(graph, decoding, clip)
    if pulse_doubt(decoding, [item.candidate for item in evidence]):
        return [], []
    time_s = np.array([item.candidate.time_s for item in evidence])
    match = match_beats(BeatSeries(time_s, time_s, 1000 * np.diff(time_s, prepend=np.nan)), truth, lag_s=0.0)
    judged = [row for row in range(len(evidence)) if match.judged[row] or len(truth.time_s) == 0]
    return (
        [(evidence[row].beat, bool(match.partner[row] >= 0)) for row in judged],
        [(interval, bool(np.isfinite(match.error_ms[row]))) for row in judged if (interval := evidence[row].interval)],
    )


def _weights(examples: list[Outcome], fallback: Sequence[float]) -> Sequence[float]:
    right = [is_right for _, is_right in examples]
    if min(right.count(True), right.count(False)) < _LEAST_OF_EACH:
        return fallback
    model = LogisticRegression(C=10, max_iter=500).fit([evidence for evidence, _ in examples], right)
    return [round(float(weight), 4) for weight in (*model.coef_[0], *model.intercept_)]


def calibrated(decoding: Decoding, spec: GraphSpec, job: Job, traces: int) -> Decoding:
    """With too few examples of right and wrong, the weights stay as they were."""
    with tempfile.TemporaryDirectory() as scratch:
        write_onnx(spec, Path(scratch) / "graph.onnx")
        graph = OnnxGraph(Path(scratch) / "graph.onnx")
    cases = [(item.clip, item.arrivals) for item in job.validation]
    for index in range(traces):
        trace = random_trace(np.random.default_rng([job.seed, 2, index]), _TRACE_S)
        cases.append((trace.clip, trace_beats(trace)))
    results = [outcomes(graph, decoding, *case) for case in cases]
    return replace(
        decoding,
        beat_weights=_weights([o for beats, _ in results for o in beats], decoding.beat_weights),
        interval_weights=_weights([o for _, intervals in results for o in intervals], decoding.interval_weights),
    )
