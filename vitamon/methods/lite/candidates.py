"""From the network's outputs to possible beats."""

import math

import numpy as np

from vitamon.methods.lite.layout import OUTPUTS, RATE_HZ, Output
from vitamon.methods.lite.portable import average, count, length, namespace, picked, steps
from vitamon.records import Array
from vitamon.signal.rhythm import Candidate

LEAST_SPREAD = 0.08  # samples; a pulse's arrival itself varies by about this much
BEAT_REACH = 2.5  # samples within which the network calls a beat "here"
REACH = 4
CANDIDATE_COLUMNS = ("row", "shift", "probability", "spread", "log_period", "presence", "clarity")
TIE = 0.9  # the share of the best score above which a sample nearly ties with it
_LEAST_PROBABILITY = 0.08


def _shift(score: Array, offset: Array, rows: Array, tie: float) -> Array:
    """From each row, the mean of the moments that it and its two neighbours point at, weighted by their scores.

    A sample that nearly ties with it brings in its own neighbours, by degrees. Otherwise rounding, which differs
    from one runtime to another, would pick the three and so move the beat.
    """
    xp = namespace(score)
    places = np.arange(-3, 4)
    beside, own, threes = (
        xp.asarray(table, dtype=score.dtype)
        for table in (places, places[1:-1] == 0, np.abs(places[1:-1, None] - places) <= 1)
    )
    near = rows[:, None] + beside
    scores = picked(score, near) + 1e-12
    tied = xp.maximum(scores[:, 1:-1] - tie * scores[:, 3:4], 1e-12 * own)
    moments = beside + picked(xp.clip(offset, -BEAT_REACH, BEAT_REACH), near)
    return xp.clip(average(moments, scores * (tied @ threes)), -2, 2)


def candidate_rows(outputs: Array, seen: Array, tie: float = TIE) -> Array:
    """A row of `CANDIDATE_COLUMNS` wherever the nearby samples both see a beat and point at the same moment.

    `seen` is 1 for the outputs that are about skin. Those within `REACH` of either end are only neighbours. The beat
    lies `shift` samples after its row. Portable.
    """
    xp = namespace(outputs)
    offset, probability = outputs[:, Output.OFFSET], seen / (1 + xp.exp(-xp.clip(outputs[:, Output.BEAT], -20, 20)))
    score, rows = probability * xp.exp(-offset * offset / 4), steps(count(seen) - 2 * REACH) + REACH
    around = xp.arange(-REACH, REACH + 1, dtype=outputs.dtype)
    highest = xp.argmax(picked(score, rows[:, None] + around), axis=1) == REACH
    unbroken = xp.min(picked(seen, rows[:, None] + around[REACH - 2 : REACH + 3]), axis=1) > 0
    beside = around[REACH - 1 : REACH + 2]
    near, spread = rows[:, None] + beside, LEAST_SPREAD + xp.exp(xp.clip(outputs[:, Output.LOG_SPREAD], -10, 3))
    weights = picked(score, near) + 1e-12
    found = [
        rows,
        _shift(score, offset, rows, tie),
        average(picked(probability, near), weights),
        average(picked(spread, near), weights),
        average(picked(xp.clip(outputs[:, Output.LOG_PERIOD], -2, 1), near), weights),
        outputs[REACH:-REACH, Output.PRESENCE],
        xp.mean(picked(length(outputs[:, Output.COSINE], outputs[:, Output.SINE]), near), axis=1),
    ]
    return xp.stack(found, axis=1)[highest & unbroken & (probability[REACH:-REACH] >= _LEAST_PROBABILITY)]


class CandidateFinder:
    """Finds the candidates in outputs that come a few at a time."""

    def __init__(self, tie: float = TIE) -> None:
        self._tie = tie
        self._outputs = np.tile([-20.0] + [0] * (OUTPUTS - 1), (2 * REACH, 1))
        self._seen = np.zeros(2 * REACH, bool)
        self._first = -2 * REACH  # the sample that the first kept output is about
        self._stretch = 0
        self._unseen = -1  # the latest sample without skin

    @property
    def complete_until(self) -> float:
        """The sample before which every candidate has been found."""
        return self._first + REACH - 2

    def push(self, outputs: Array, seen: Array, start_s: float) -> list[Candidate]:
        """`seen` says which of the samples that the outputs are about had skin."""
        self._outputs, self._seen = np.concatenate([self._outputs, outputs]), np.r_[self._seen, seen]
        ready = len(self._outputs) - 2 * REACH
        if ready <= 0:
            return []
        unseen = np.maximum.accumulate(np.where(self._seen, self._unseen, self._first + np.arange(len(self._seen))))
        stretch = self._stretch + np.cumsum(~self._seen[REACH : REACH + ready])
        found = []
        for row, shift, chance, spread, log_period, presence, clarity in candidate_rows(
            self._outputs, self._seen.astype(float), self._tie
        ).tolist():
            sample = self._first + int(row)
            time_s, in_view_s = start_s + (sample + shift) / RATE_HZ, int(sample - unseen[int(row)]) / RATE_HZ
            found.append(
                Candidate(
                    time_s=time_s,
                    probability=chance,
                    spread_s=spread / RATE_HZ,
                    period_s=math.exp(log_period),
                    presence=presence,
                    stretch=int(stretch[int(row) - REACH]),
                    clarity=clarity,
                    in_view_s=in_view_s,
                )
            )
        self._outputs, self._seen = self._outputs[ready:], self._seen[ready:]
        self._first, self._stretch = self._first + ready, int(stretch[-1])
        self._unseen = int(unseen[ready - 1])
        return found
