"""What a live session measured, as one result like that of `measure`."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from vitamon.io.spool import Spool
from vitamon.methods.lite.beats import DecodedBeat
from vitamon.methods.lite.method import VitamonLite
from vitamon.methods.lite.stream import SEEN, TIME, Findings, empty_track
from vitamon.methods.look_alikes import of_one_person
from vitamon.methods.registry import model_version
from vitamon.methods.verdict import conclude, run_method
from vitamon.monitor import Monitor, Reading
from vitamon.records import Array, Clip, Estimate, Measurement
from vitamon.signal.matching import nearest
from vitamon.signal.resample import MAX_STEP_S
from vitamon.vision.choice import Sightings, likely_source, one_person
from vitamon.vision.fingertip import Cover
from vitamon.vision.live import Whose
from vitamon.vision.views import serves, with_cues

_FRAME = np.dtype(
    [
        ("time_s", float),
        ("sampled", bool),
        ("face", bool),
        ("cover", int),
        ("person", int),
        ("key", bool),
        ("colour", float, 3),
    ]
)


def _estimate_of(method: VitamonLite, track: Array, decoded: Sequence[DecodedBeat], clip: Clip) -> Estimate:
    """From what was found while the clip, which may be a part of the session, shows skin."""
    seen_s = clip.time_s[clip.visible]

    def shown(time_s: Array) -> Array:
        return np.abs(seen_s[nearest(time_s, seen_s)] - time_s) <= MAX_STEP_S if len(seen_s) else np.isnan(time_s)

    track = track.copy()
    track[~shown(track[:, TIME]), SEEN] = 0
    kept = shown(np.array([item.candidate.time_s for item in decoded]))
    return method.estimate_from(clip, track, list(compress(decoded, kept)))


class Session(Monitor):
    """A monitor that keeps what it finds, for each skin that it sees."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._model = model_version(self._name, Path(options["model"]) if options.get("model") else None)
        self._rows, self._added_s = Spool(), -np.inf
        self._tracks: dict[Whose, Spool] = defaultdict(Spool)
        self._decoded: dict[Whose, list[DecodedBeat]] = defaultdict(list)
        # Other methods than vitamon-lite are run once more at the end, over all that was sampled.
        self._regions = Spool()
        self._views = {name: Spool() for name in with_cues([*filter(None, [self._method.view])])}
        self._problems: Counter[str] = Counter()

    def push(self, frame: Any, time_s: float) -> Reading:
        reading = super().push(frame, time_s)
        if time_s > self._added_s:
            view, self._added_s = self._view, time_s
            cover = Cover.NONE if view.source != "fingertip" else Cover.SMOOTH if self._unproven else Cover.RED
            seen = (bool(view.source), view.source == "face", cover, view.whose.person if view.whose else 0)
            self._rows.append(np.array((time_s, *seen, view.key, view.regions.mean(axis=0)), _FRAME))
            if not isinstance(self._method, VitamonLite):
                self._regions.append(view.regions)
                for name, rows in self._views.items():
                    rows.append(view.views[name])
            self._problems.update([] if reading.source else [(reading.guidance or "").lower()])
        return reading

    def _found(self, findings: Findings) -> None:
        if self._whose:
            self._decoded[self._whose] += findings.decoded
            for row in findings.track:
                self._tracks[self._whose].append(row)

    def result(self, name: str, warnings: Sequence[str]) -> tuple[Measurement, Estimate]:
        """For the skin that was in view longest. Call `finish` first."""
        result, estimate = self._concluded(name, warnings)
        return replace(result, model_digest=self._model.digest, model_schema=self._model.schema), estimate

    def _concluded(self, name: str, warnings: Sequence[str]) -> tuple[Measurement, Estimate]:
        rows = np.asarray(self._rows.finish())
        same_as = self._sampler.tracker.people.same_as
        time_s, person = rows["time_s"].copy(), np.array([same_as(number) for number in rows["person"].tolist()])
        seen = Sightings(rows["sampled"], rows["face"], rows["cover"], person)
        source = self._asked or likely_source(seen)
        shown, change = one_person(seen, time_s) if source == "face" else (seen.sampled & ~seen.face, None)
        problem = f"no skin in view ({self._problems.most_common(1)[0][0]})" if self._problems else None
        colours = np.where(shown[:, None], rows["colour"], np.nan)[:, None]
        clip = Clip(time_s, colours, source, problem=problem, warnings=(*warnings, *filter(None, [change])))
        if not isinstance(self._method, VitamonLite):
            return self._rerun(name, replace(clip, key_frames_s=time_s[rows["key"]]))
        own = [whose for whose in self._tracks if whose.source == source and same_as(whose.person) in person[shown]]
        track = np.concatenate([empty_track(), *(self._tracks[whose].finish() for whose in own)])
        decoded = sorted(
            (item for whose in own for item in self._decoded[whose]), key=lambda item: item.candidate.time_s
        )
        clip, estimate = of_one_person(
            clip, partial(_estimate_of, self._method, track[track[:, TIME].argsort()], decoded)
        )
        return conclude(name, "vitamon-lite", clip, estimate, self._reporting), estimate

    def _rerun(self, name: str, clip: Clip) -> tuple[Measurement, Estimate]:
        regions = self._regions.finish()
        regions[~clip.visible] = np.nan
        views = {view: rows.finish() for view, rows in self._views.items() if serves(view, clip.source)}
        return run_method(name, self._name, self._method, replace(clip, regions=regions, views=views), self._reporting)
