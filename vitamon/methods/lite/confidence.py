"""How sure each beat and interval is: two logistic models, fitted on recordings that the network never saw."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from vitamon.signal.rhythm import Candidate, interval_surprise

_RECENT_BEATS = 8


@dataclass(frozen=True)
class Evidence:
    """The models' inputs for one decoded beat; `interval` is None where no interval can end at it."""

    candidate: Candidate
    beat: tuple[float, ...]
    interval: tuple[float, ...] | None


class Witness:
    """Gathers the evidence for each beat from those before it."""

    def __init__(self) -> None:
        self._recent: deque[Candidate] = deque(maxlen=_RECENT_BEATS)
        self._passed_over = 0.0

    def observe(self, candidate: Candidate, is_beat: bool) -> Evidence | None:
        if not is_beat:
            self._passed_over = max(self._passed_over, candidate.probability)
            return None
        last = self._recent[-1] if self._recent else None
        self._recent.append(candidate)
        recent = [item.log_odds for item in self._recent if candidate.time_s - item.time_s < 10]
        context = sum(recent) / len(recent)
        beat = (candidate.log_odds, math.log(30 * candidate.spread_s), context, min(candidate.presence, 3))
        interval = None
        if last and last.stretch == candidate.stretch and candidate.time_s - last.time_s <= 2:
            surprise = interval_surprise(last, candidate)
            weaker, stronger = sorted((last.log_odds, candidate.log_odds))
            spread = math.log(30 * math.hypot(last.spread_s, candidate.spread_s))
            interval = (
                weaker,
                stronger,
                spread,
                context,
                min(abs(surprise), 0.4),
                max(surprise - 0.35, 0),
                self._passed_over,
                beat[-1],
            )
        self._passed_over = 0.0
        return Evidence(candidate, beat, interval)


def probability(weights: Sequence[float], evidence: Sequence[float]) -> float:
    """The last weight is the intercept."""
    log_odds = sum(w * x for w, x in zip(weights, (*evidence, 1.0), strict=True))
    return 1 / (1 + math.exp(-min(max(log_odds, -30), 30)))
