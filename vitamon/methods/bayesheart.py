"""BayesHeart (Fan and Wang, 2015): a cyclic hidden Markov model over the signal's local trend."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vitamon.methods.base import RATE_HZ
from vitamon.methods.covering import Covering, Joined
from vitamon.methods.model import Model
from vitamon.records import Array, Clip, Estimate
from vitamon.signal.filters import centred_mean
from vitamon.signal.hmm import Hmm, log_likelihood, viterbi
from vitamon.signal.peaks import refine

RISING, MINIMUM, MAXIMUM, FALLING = range(4)
PHASES = {
    2: ("rapid ejection", "reduced ejection and diastole"),
    4: ("rapid ejection", "reduced ejection", "isovolumetric relaxation", "filling"),
}


def smoothed(pulse: Array, samples: int) -> Array:
    """Less its level over 3 s, since a steep drift would hide every turn."""
    return centred_mean(centred_mean(pulse, samples), 3) - centred_mean(pulse, 91)


def local_trends(pulse: Array) -> Array:
    """The symbol of each sample. The first and last repeat their neighbour's direction."""
    up = np.diff(pulse) > 0
    before, after = np.r_[up[:1], up], np.r_[up, up[-1:]]
    return np.select([before & after, after, before], [RISING, MINIMUM, MAXIMUM], FALLING)


def bic(model: Hmm, symbols: Array) -> float:
    return -2 * log_likelihood(model, symbols) + model.free_parameters * np.log(len(symbols) / (2 * np.pi))


def stored_models(arrays: dict[str, Array]) -> tuple[Hmm, ...]:
    models = tuple(Hmm(*(arrays[f"{part}{n}"] for part in ("start", "transition", "emission"))) for n in PHASES)
    for states, model in zip(PHASES, models, strict=True):
        if (model.start.shape, model.transition.shape, model.emission.shape) != (
            (states,),
            (states, states),
            (states, 4),
        ):
            raise ValueError(f"its {states}-state parameters have the wrong shape")
    return models


@dataclass(frozen=True)
class BayesHeart(Covering):
    """`smoothing` is the samples averaged before the trend is read. `states` forces one of the models."""

    models: tuple[Hmm, ...] = field(default=(), repr=False)
    selection_s: float = 5.0
    smoothing: int = 5
    states: int | None = None

    @staticmethod
    def load(model: Model, **options: Any) -> "BayesHeart":
        return BayesHeart(models=stored_models(model.arrays()), **{"smoothing": model.settings["smoothing"], **options})

    def estimate(self, clip: Clip) -> Estimate:
        signal = self.joined(clip)
        if len(signal.pulse) < 3:
            return self.from_marks(signal, np.empty(0))
        pulse = smoothed(signal.pulse, self.smoothing)
        symbols = local_trends(pulse)
        model = self._select(symbols[: round(self.selection_s * RATE_HZ)])
        states = viterbi(model, symbols)
        starts = np.flatnonzero((states[:-1] == len(model.start) - 1) & (states[1:] == 0)) + 1
        phases = _phases(signal, states, PHASES[len(model.start)])
        return self.from_marks(signal, _steepest(pulse, states, starts), states=len(model.start), phases=phases)

    def _select(self, symbols: Array) -> Hmm:
        allowed = [model for model in self.models if self.states in (None, len(model.start))] or self.models
        return min(allowed, key=lambda model: bic(model, symbols))


def _steepest(pulse: Array, states: Array, starts: Array) -> Array:
    """Each cycle's mark, moved to the steepest moment of its ejection.

    Whole samples would quantise a rate of 100 bpm in steps above the 5 bpm rule's limit.
    """
    slope = np.gradient(pulse)
    ends = np.r_[np.flatnonzero(states != 0), len(states)]
    stops = ends[np.searchsorted(ends, starts)]
    index = np.array([start + slope[start:stop].argmax() for start, stop in zip(starts, stops, strict=True)], int)
    return np.unique(refine(np.arange(len(pulse)), slope, index))


def _phases(signal: Joined, states: Array, names: tuple[str, ...]) -> list[dict[str, Any]]:
    starts = np.flatnonzero(np.r_[True, (np.diff(states) != 0) | (np.diff(signal.piece) != 0)])
    lasts = np.r_[starts[1:], len(states)] - 1
    return [
        {
            "phase": names[states[a]],
            "start_s": round(float(signal.time_s[a]), 3),
            "end_s": round(float(signal.time_s[b]) + 1 / RATE_HZ, 3),
        }
        for a, b in zip(starts, lasts, strict=True)
    ]
