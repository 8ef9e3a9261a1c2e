"""Sampling frames one at a time, with advice for the person in front of the camera."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vitamon.io.frame import Frame
from vitamon.records import Array, Source
from vitamon.signal.resample import MAX_STEP_S
from vitamon.vision.fingertip import is_neutral, is_red
from vitamon.vision.patch import side_of
from vitamon.vision.sampler import NO_FACE, TOO_DARK, UNCOVERED, Sample, Sampler

_GUIDANCE = {TOO_DARK: "Too dark: add light", NO_FACE: "Face the camera", UNCOVERED: "Cover the lens with a fingertip"}
_CORNERS = np.array([[-0.5, -0.5, 1], [0.5, -0.5, 1], [0.5, 0.5, 1], [-0.5, 0.5, 1]])
_RESTLESS = 0.25  # face sides a second
_RED_FRAMES = 15


@dataclass(frozen=True)
class View:
    """`regions` is (regions, 3), and NaN when `source` is None."""

    source: Source | None
    regions: Array
    guidance: str | None = None
    outline: tuple[tuple[float, ...], ...] | None = None


class LiveSampler:
    def __init__(self, source: Source | None, detector: Path | None) -> None:
        self._wanted = source
        self._sampler = Sampler(source, detector=detector)
        self._source, self._seen_s, self._blind_until_s = source, -math.inf, -math.inf
        self._centre: Array | None = None
        self._speed, self._red_frames = 0.0, 0

    def reset(self, time_s: float) -> None:
        self._sampler.tracker.reset()
        self._blind_until_s = time_s + MAX_STEP_S + 0.05

    def look(self, frame: Frame | Array, time_s: float) -> View:
        sample = self._sampler.sample(frame, time_s) if isinstance(frame, Frame) else self._colour(frame)
        nothing = np.full_like(sample.regions, np.nan)
        if sample.source is None:
            problem = UNCOVERED if self._source == "fingertip" and sample.problem == NO_FACE else sample.problem
            self._centre = None
            return View(None, nothing, _GUIDANCE[problem or NO_FACE])
        # Another face, or a finger after a face, must be parted from what came before by a gap.
        if time_s < self._blind_until_s or (sample.source != self._source and time_s - self._seen_s < 1):
            return View(None, nothing, "Hold still")
        outline = None
        if sample.pose is not None:
            centre, elapsed_s = sample.pose[:2, 2], time_s - self._seen_s
            if self._centre is not None:
                speed = float(np.hypot(*(centre - self._centre))) / side_of(sample.pose) / elapsed_s
                self._speed += min(1, elapsed_s / 0.7) * (speed - self._speed)
            self._centre, outline = centre, tuple(map(tuple, (_CORNERS @ sample.pose[:2].T).tolist()))
        self._source, self._seen_s = sample.source, time_s
        return View(
            sample.source, sample.regions, "Hold still" if outline and self._speed > _RESTLESS else None, outline
        )

    def _colour(self, rgb: Array) -> Sample:
        """A mean colour is a fingertip's if it is red; after that, a neutral one is an uncovered lens."""
        self._red_frames += bool(is_red(rgb))
        source = self._wanted or ("fingertip" if self._red_frames else "face")
        uncovered = source == "fingertip" and self._red_frames >= _RED_FRAMES and is_neutral(rgb)
        if uncovered or not np.isfinite(rgb).all() or not rgb.any():
            return Sample(None, rgb[None], problem=UNCOVERED if source == "fingertip" else NO_FACE)
        return Sample(source, rgb[None])
