"""Sampling frames one at a time, with advice for the person in front of the camera."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vitamon.errors import VitamonError
from vitamon.io.video.frame import Frame
from vitamon.records import Array, Source
from vitamon.signal.resample import MAX_STEP_S
from vitamon.vision import views
from vitamon.vision.fingertip import Cover, is_neutral, is_red
from vitamon.vision.patch import side_of
from vitamon.vision.region import Region
from vitamon.vision.sampler import NO_FACE, TOO_DARK, UNCOVERED, Sample, Sampler

_GUIDANCE = {TOO_DARK: "Too dark: add light", NO_FACE: "Face the camera", UNCOVERED: "Cover the lens with a fingertip"}
_CORNERS = np.array([[-0.5, -0.5, 1], [0.5, -0.5, 1], [0.5, 0.5, 1], [-0.5, 0.5, 1]])
_RESTLESS = 0.25  # face sides a second
_FLESH_FRAMES = 15
_PARTING_S = 1.0


class Whose(NamedTuple):
    source: Source
    person: int


@dataclass(frozen=True)
class View:
    """`regions` is (regions, 3), and NaN when `source` is None.

    `doubtful` marks what may as well be a wall as a fingertip. `whose` changes when the skin is another one.
    `key` marks a codec's key frame, and `problem` says why there is no skin.
    """

    source: Source | None
    regions: Array
    guidance: str | None = None
    outline: tuple[tuple[float, ...], ...] | None = None
    views: Mapping[str, Array] = field(default_factory=dict)
    doubtful: bool = False
    whose: Whose | None = None
    key: bool = False
    problem: str | None = None


class LiveSampler:
    def __init__(
        self, source: Source | None, detector: Path | None, region: Region | None, wanted: Sequence[str]
    ) -> None:
        self._asked, self._region, self._wanted = source, region, views.with_cues(wanted)
        self._sampler = Sampler(source, self._wanted, detector, region)
        self.tracker = self._sampler.tracker
        self._whose: Whose | None = None
        self._seen_s = self._blind_until_s = -math.inf
        self._centre: Array | None = None
        self._speed, self._flesh_frames = 0.0, 0

    def reset(self, time_s: float) -> None:
        self.tracker.reset()
        self._blind_until_s = time_s + MAX_STEP_S + 0.05

    def same_as(self, whose: Whose) -> Whose:
        """A face may since have turned out to be that of someone seen before."""
        return whose._replace(person=self.tracker.people.same_as(whose.person))

    def look(self, frame: Frame | Array, time_s: float) -> View:
        sample = self._picture(frame, time_s) if isinstance(frame, Frame) else self._colour(frame)
        blank = {view: views.missing(view) for view in self._wanted} if isinstance(frame, Frame) else {}
        nothing = View(None, np.full_like(sample.regions, np.nan), views=blank)
        if sample.source is None:
            lifted = (
                self._whose and self._whose.source == "fingertip" and self._flesh_frames and sample.problem == NO_FACE
            )
            self._centre = None
            problem = UNCOVERED if lifted else sample.problem or NO_FACE
            return replace(nothing, guidance=_GUIDANCE[problem], problem=problem)
        # Another face, or a finger after a face, must be parted from what came before by a gap.
        whose = Whose(sample.source, sample.person)
        other = self._whose is not None and whose != self.same_as(self._whose)
        if time_s < self._blind_until_s or (other and time_s - self._seen_s < _PARTING_S):
            return replace(nothing, guidance="Hold still")
        outline = None if sample.pose is None else self._outline(sample.pose, time_s)
        self._whose, self._seen_s = whose, time_s
        guidance = "Hold still" if outline and self._speed > _RESTLESS else None
        key = isinstance(frame, Frame) and bool(frame.key)
        doubtful = sample.source == "fingertip" and sample.cover < (Cover.SMOOTH if self._asked else Cover.RED)
        return View(sample.source, sample.regions, guidance, outline, blank | sample.views, doubtful, whose, key)

    def _outline(self, pose: Array, time_s: float) -> tuple[tuple[float, ...], ...]:
        centre, elapsed_s = pose[:2, 2], time_s - self._seen_s
        if self._centre is not None:
            speed = float(np.hypot(*(centre - self._centre))) / side_of(pose) / elapsed_s
            self._speed += min(1, elapsed_s / 0.7) * (speed - self._speed)
        self._centre = centre
        corner = (self._region.x, self._region.y) if self._region else (0, 0)
        return tuple(map(tuple, (_CORNERS @ pose[:2].T + corner).tolist()))

    def _picture(self, frame: Frame, time_s: float) -> Sample:
        """Once flesh has covered the lens, a frame without it is an uncovered lens."""
        sample = self._sampler.sample(frame, time_s)
        self._flesh_frames += sample.cover >= Cover.FLESH
        if sample.source == "fingertip" and sample.cover < Cover.FLESH and self._flesh_frames >= _FLESH_FRAMES:
            return Sample(None, sample.regions, problem=UNCOVERED if self._asked else NO_FACE)
        return sample

    def _colour(self, rgb: Array) -> Sample:
        """A mean colour is a fingertip's if it is red; after that, a neutral one is an uncovered lens."""
        if self._region:
            raise VitamonError(f"a mean colour has no picture in which to look at the region {self._region}")
        self._flesh_frames += bool(is_red(rgb))
        source = self._asked or ("fingertip" if self._flesh_frames else "face")
        uncovered = source == "fingertip" and self._flesh_frames >= _FLESH_FRAMES and is_neutral(rgb)
        if uncovered or not np.isfinite(rgb).all() or not rgb.any():
            return Sample(None, rgb[None], problem=UNCOVERED if source == "fingertip" else NO_FACE)
        return Sample(source, rgb[None], cover=Cover.RED)
