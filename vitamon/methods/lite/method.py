"""vitamon-lite as a stream of beats, and as a method, which is that stream run over a whole clip."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from vitamon.methods.colour import display_pulse
from vitamon.methods.graphs import Graph
from vitamon.methods.lite.candidates import CandidateFinder
from vitamon.methods.lite.confidence import Evidence, Witness, probability
from vitamon.methods.lite.grid import RATE_HZ, Grid
from vitamon.methods.lite.network import Runner
from vitamon.methods.model import Model
from vitamon.records import Array, Beat, BeatSeries, Clip, Estimate
from vitamon.signal.beats import beat_series
from vitamon.signal.rhythm import Candidate, RhythmDecoder

_CHUNK_FRAMES = 1800
_PRESENCE_MARGIN, _PRESENCE_PER_ODDS, _SURE_PRESENCE = 10.0, 1.1, 3.5
_WEAK = "no pulse could be told from the noise"


@dataclass(frozen=True)
class Decoding:
    """All that a model stores besides its graph. `delay` and `memory` are the network's, in samples."""

    delay: int
    memory: int
    beat_weights: Sequence[float] = (1.0, 0.0, 0.0, 0.0, 0.5)
    interval_weights: Sequence[float] = (1.0, 0.0, 0.0, 0.0, 0.0, -20.0, 0.0, 0.0, 0.5)
    steady_clock: bool = True
    rhythm_weight: float = 1.0
    lag_s: float = 0.45
    least_beat_confidence: float = 0.5
    least_interval_confidence: float = 0.6
    least_presence: float = 0.3


class EvidenceStream:
    """Frames in, decoded beats with their evidence out, in bounded memory."""

    def __init__(self, graph: Graph, decoding: Decoding, regions: int) -> None:
        self._delay = decoding.delay
        self._grid = Grid(decoding.steady_clock)
        self._network = Runner(graph, decoding.memory, regions)
        self._finder = CandidateFinder(decoding.delay)
        self._decoder = RhythmDecoder(decoding.lag_s, decoding.rhythm_weight)
        self._witness = Witness()

    def push(self, time_s: Array, regions: Array, last: bool = False) -> list[Evidence]:
        samples = self._grid.push(time_s, regions, last)
        if last:  # The network answers late, so it is shown a gap until it has caught up.
            samples = np.pad(samples, ((0, 0), (0, self._delay + 8), (0, 0)))
        outputs, start_s = self._network.push(samples, last), self._grid.start_s
        settled: list[tuple[Candidate, bool]] = []
        for candidate in self._finder.push(outputs, samples.max(axis=(0, 2)) > 0, start_s):
            settled += self._decoder.add(candidate)
        settled += self._decoder.settle(math.inf if last else start_s + self._finder.complete_until / RATE_HZ)
        return [evidence for item in settled if (evidence := self._witness.observe(*item))]


def clip_evidence(graph: Graph, decoding: Decoding, clip: Clip) -> list[Evidence]:
    stream, count = EvidenceStream(graph, decoding, clip.regions.shape[1]), len(clip.time_s)
    found = []
    for start in range(0, count, _CHUNK_FRAMES):
        part = slice(start, start + _CHUNK_FRAMES)
        found += stream.push(clip.time_s[part], np.asarray(clip.regions[part]), last=part.stop >= count)
    return found


@dataclass
class Judge:
    """Turns evidence into the beats that are reported."""

    decoding: Decoding
    _previous_s: float | None = field(default=None, init=False)

    def beat(self, evidence: Evidence) -> Beat | None:
        decoding, time_s, previous_s = self.decoding, evidence.candidate.time_s, self._previous_s
        confidence = probability(decoding.beat_weights, evidence.beat)
        self._previous_s = time_s if confidence >= decoding.least_beat_confidence else None
        if self._previous_s is None:
            return None
        if previous_s is None or evidence.interval is None:
            return Beat(time_s, confidence, None)
        trusted = probability(decoding.interval_weights, evidence.interval) >= decoding.least_interval_confidence
        return Beat(time_s, confidence, 1000 * (time_s - previous_s) if trusted else None)


def pulse_doubt(decoding: Decoding, candidates: Sequence[Candidate]) -> str | None:
    """Noise now and then looks like a beat or two, so the network's sense of a pulse is averaged over them all."""
    if not candidates:
        return _WEAK
    # The less there is to average, the higher noise can score.
    needed = decoding.least_presence + _PRESENCE_MARGIN / math.sqrt(1 + candidates[-1].time_s - candidates[0].time_s)
    # In a pulse, clear beats come with a still clearer presence. In a swinging photograph they do not.
    needed = max(needed, _PRESENCE_PER_ODDS * float(np.mean([candidate.log_odds for candidate in candidates])))
    return None if np.mean([candidate.presence for candidate in candidates]) >= min(needed, _SURE_PRESENCE) else _WEAK


def timing_jitter_ms(candidates: Sequence[Candidate]) -> float:
    """RMS error of beat times. On simulated video it comes to the network's spreads, less their shared lag."""
    return 1000 * math.sqrt(np.mean([candidate.spread_s**2 for candidate in candidates])) if candidates else 0.0


@dataclass(frozen=True)
class VitamonLite:
    graph: Graph
    decoding: Decoding
    view = None

    @staticmethod
    def load(model: Model, **options: Any) -> "VitamonLite":
        stored = {item.name: model.settings[item.name] for item in fields(Decoding)}
        return VitamonLite(model.graph("vitamon-lite"), Decoding(**{**stored, **options}))

    def estimate(self, clip: Clip) -> Estimate:
        evidence, judge = clip_evidence(self.graph, self.decoding, clip), Judge(self.decoding)
        judged = [(item.candidate, judge.beat(item)) for item in evidence]
        beats: BeatSeries = beat_series([beat for _, beat in judged if beat])
        return Estimate(
            display_pulse(clip),
            beats,
            jitter_ms=timing_jitter_ms([candidate for candidate, beat in judged if beat and beat.interval_ms]),
            doubt=pulse_doubt(self.decoding, [item.candidate for item in evidence]),
        )
