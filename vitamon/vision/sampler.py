"""From one frame to its skin samples. `measure` and `Monitor` both go through here."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import cv2
import numpy as np

from vitamon.io.frame import Frame
from vitamon.records import Array, Source
from vitamon.vision import views
from vitamon.vision.align import Aligner
from vitamon.vision.detect import load_detector
from vitamon.vision.fingertip import is_covered, is_red, thumbnail
from vitamon.vision.track import FaceTracker

TOO_DARK = "too dark"
NO_FACE = "no face found"
UNCOVERED = "the lens is not covered by a fingertip"
_BLACK_LEVEL = 14
_DARK_SKIN_LEVEL = 18  # of green, in the face's brightest region
_QUARTERS = (0.0, 0.25, 0.5, 0.75, 1.0)


@dataclass(frozen=True)
class Sample:
    """`regions` is (16, 3), and NaN when `source` is None; `problem` then says why."""

    source: Source | None
    regions: Array
    views: dict[str, Array] = field(default_factory=dict)
    pose: Array | None = None
    problem: str | None = None


def _nothing(problem: str) -> Sample:
    return Sample(None, np.full((views.REGIONS, 3), np.nan, np.float32), problem=problem)


class Sampler:
    """Samples a face or a covered lens: the one that `source` names or, given None, whichever is there."""

    def __init__(self, source: Source | None, wanted: Sequence[str] = (), detector: Path | None = None) -> None:
        self._source = source
        self._wanted = wanted
        self._trailing: views.TrailingBox | None = None
        self.tracker = FaceTracker(load_detector(detector))

    def sample(self, frame: Frame, time_s: float) -> Sample:
        brightest = 255.0
        if self.tracker.face is None:
            thumb = thumbnail(frame)
            brightest = np.partition(thumb.max(axis=2), -4, axis=None)[-4]
            if brightest < _BLACK_LEVEL:
                return _nothing(TOO_DARK)
            if self._source != "face" and is_covered(thumb):
                return self._fingertip(frame, thumb)
            if self._source == "fingertip":
                return _nothing(UNCOVERED)
        face = self.tracker.update(frame, time_s)
        if face is None:
            return _nothing(NO_FACE if brightest > 2 * _DARK_SKIN_LEVEL else TOO_DARK)
        sample = self._face(frame, face, time_s)
        brightest_rgb = sample.regions.max(axis=0)
        dark = brightest_rgb[1] < _DARK_SKIN_LEVEL
        # Darkness and a finger's glow are smooth enough to pass for the template, and would hold the tracker.
        if dark or (is_red(brightest_rgb) and is_covered(thumbnail(frame))):
            self.tracker.let_go(time_s)
            return _nothing(TOO_DARK if dark else NO_FACE)
        return sample

    def _fingertip(self, frame: Frame, thumb: Array) -> Sample:
        extra = {"quarter": views.quarter_mean(frame)} if "quarter" in self._wanted else {}
        return Sample("fingertip", views.grid_means(cv2.split(thumb), _QUARTERS, _QUARTERS), extra)

    def _face(self, frame: Frame, face: Aligner, time_s: float) -> Sample:
        planes = views.face_planes(frame, face)
        extra = {}
        for view in self._wanted:
            match views.picture_view(view) or view:
                case "central":
                    extra[view] = frame.convert(views.grid_means(planes, (0.0, 1.0), (0.2, 0.8)))[0]
                case "smoothed":
                    if self._trailing is None or self._trailing.face is not face:
                        self._trailing = views.TrailingBox(face, time_s)
                    extra[view] = self._trailing.mean(frame, time_s)
                case ("face", int(size)):
                    fine = planes if size <= len(planes[0]) else views.face_planes(frame, face, size)
                    extra[view] = views.green_picture(frame, fine, size)
                case ("frame", int(size)):
                    extra[view] = views.green_picture(frame, frame.planes, size)
        regions = frame.convert(views.grid_means(planes, views.ROW_EDGES, views.COLUMN_EDGES))
        return Sample("face", regions, extra, face.pose)
