"""What a live session measured, as one result like that of `measure`."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from vitamon.io.spool import Spool
from vitamon.methods.colour import display_pulse
from vitamon.methods.verdict import conclude
from vitamon.monitor import Reading
from vitamon.records import Beat, Clip, Estimate, Measurement, Source
from vitamon.signal.beats import beat_series


class Session:
    def __init__(self) -> None:
        self._colours, self._time_s = Spool(), -np.inf
        self._beats: list[Beat] = []
        self._sources: Counter[Source] = Counter()
        self._problems: Counter[str] = Counter()
        self._ever_ok = False
        self._jitter_squares = 0.0

    def add(self, reading: Reading) -> None:
        self._beats += reading.beats
        self._ever_ok |= reading.status == "ok"
        self._jitter_squares += len(reading.beats) * (reading.jitter_ms or 0) ** 2
        if reading.time_s > self._time_s:
            self._time_s = reading.time_s
            self._colours.append(np.array([reading.time_s, *(reading.colour or (np.nan,) * 3)]))
            self._sources.update([reading.source] if reading.source else [])
            self._problems.update([] if reading.source else [(reading.guidance or "").lower()])

    def result(self, name: str, warnings: Sequence[str]) -> tuple[Measurement, Estimate]:
        rows = self._colours.finish()
        source: Source = max(self._sources, key=self._sources.__getitem__, default="face")
        problem = f"no skin in view ({self._problems.most_common(1)[0][0]})" if self._problems else None
        clip = Clip(rows[:, 0], rows[:, None, 1:], source, problem=problem, warnings=tuple(warnings))
        estimate = Estimate(
            display_pulse(clip),
            beat_series(self._beats),
            jitter_ms=(self._jitter_squares / max(len(self._beats), 1)) ** 0.5,
            doubt=None if self._ever_ok else "no pulse could be told from the noise",
        )
        return conclude(name, "vitamon-lite", clip, estimate), estimate
