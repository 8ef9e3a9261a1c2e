"""Training BayesHeart's two hidden Markov models. No labels are needed."""

from dataclasses import dataclass

import numpy as np

from vitamon.data.prepare import Prepared
from vitamon.errors import VitamonError
from vitamon.export.models import write_model
from vitamon.methods.bayesheart import local_trends, smoothed
from vitamon.methods.covering import Covering
from vitamon.records import Array
from vitamon.signal.hmm import Hmm, baum_welch
from vitamon.training.recipe import Job

_SEQUENCE_SAMPLES = 300
# Chances of rising, minimum, maximum and falling. A rise opens with its minimum, a fall with its maximum.
_RISE, _FALL = [0.75, 0.2, 0.02, 0.03], [0.03, 0.02, 0.15, 0.8]
_NOTCH = [0.3, 0.25, 0.15, 0.3]
_FLOOR = 1e-3


def initial_model(states: int) -> Hmm:
    """The paper's start: 0.8 to stay and 0.2 to move on, and each phase as likely as it is long."""
    transition = 0.8 * np.eye(states) + 0.2 * np.roll(np.eye(states), 1, axis=1)
    if states == 2:
        return Hmm(np.array([0.3, 0.7]), transition, np.array([_RISE, _FALL]))
    return Hmm(np.array([0.25, 0.25, 0.1, 0.4]), transition, np.array([_RISE, _FALL, _NOTCH, _FALL]))


@dataclass(frozen=True)
class BayesHeartRecipe:
    iterations: int = 50
    smoothing: int = 5
    method = "bayesheart"
    validates = False

    def unfit(self, item: Prepared) -> str | None:
        if item.kind is None:
            return "it has no pulse to learn from"
        return None if len(Covering().joined(item.clip).pulse) > 30 else item.clip.problem or "it is too short"

    def fit(self, job: Job) -> None:
        sequences = []
        for item in job.train:
            symbols = local_trends(smoothed(Covering().joined(item.clip).pulse, self.smoothing))
            sequences += np.array_split(symbols, 1 + len(symbols) // _SEQUENCE_SAMPLES)
        if self.iterations < 1:
            raise VitamonError("model.iterations must be at least 1")
        arrays: dict[str, Array] = {}
        for states in (2, 4):
            model = baum_welch(initial_model(states), sequences, self.iterations)
            # No symbol may be impossible, or one odd sample would rule out every path.
            emission = (model.emission + _FLOOR) / (model.emission + _FLOOR).sum(axis=1, keepdims=True)
            arrays |= {
                f"start{states}": model.start,
                f"transition{states}": model.transition,
                f"emission{states}": emission,
            }
        write_model(job.folder / "model", self.method, {"smoothing": self.smoothing}, arrays, [], job.summary)
