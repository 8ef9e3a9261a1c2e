"""From one frame to its skin samples. `measure` and `Monitor` both go through here."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import cv2
import numpy as np

from vitamon.io.video.frame import Frame
from vitamon.records import Array, Source
from vitamon.vision import views
from vitamon.vision.align import Aligner
from vitamon.vision.cues import FaceCues, skin_cues
from vitamon.vision.detect import load_detector
from vitamon.vision.fingertip import BLACK_LEVEL, Cover, cover, outshines, thumbnail
from vitamon.vision.region import Region
from vitamon.vision.shoulders import Shoulders
from vitamon.vision.track import FaceTracker

TOO_DARK = "too dark"
NO_FACE = "no face found"
UNCOVERED = "the lens is not covered by a fingertip"
_DARK_SKIN_LEVEL = 18  # of green, in the face's brightest region
_QUARTERS = (0.0, 0.25, 0.5, 0.75, 1.0)
ALREADY_RGB = np.eye(3, 4, dtype=np.float32)
# A finger's colour changes by less than this share from one frame to the next, unless it lifts.
_SAME_COVER = 0.08


@dataclass(frozen=True)
class Sample:
    """`regions` is (16, 3), and NaN when `source` is None; `problem` then says why.

    `cover` is how like a covered lens the frame is, and `person` numbers the face.
    """

    source: Source | None
    regions: Array
    views: dict[str, Array] = field(default_factory=dict)
    pose: Array | None = None
    problem: str | None = None
    cover: Cover = Cover.NONE
    person: int = 0


def no_skin(problem: str) -> Sample:
    return Sample(None, np.full((views.REGIONS, 3), np.nan, np.float32), problem=problem)


class Sampler:
    """Samples what `source` names or, given None, a face or else what may be a covered lens.

    A frame that the user calls a fingertip or skin is sampled whatever it looks like.
    """

    def __init__(
        self,
        source: Source | None,
        wanted: Sequence[str] = (),
        detector: Path | None = None,
        region: Region | None = None,
    ) -> None:
        self._source, self._wanted, self._region = source, wanted, region
        self._followed: Aligner | None = None
        self._cover, self._cover_thumb = Cover.NONE, np.empty(0)
        self.tracker = FaceTracker(load_detector(detector))

    def sample(self, frame: Frame, time_s: float) -> Sample:
        frame = self._region.of(frame) if self._region else frame
        if self.tracker.face is not None:
            face = self.tracker.update(frame, time_s)
            return self._face(frame, face, time_s) if face else no_skin(NO_FACE)
        thumb = thumbnail(frame)
        brightest = np.partition(thumb.max(axis=2), -4, axis=None)[-4]
        if brightest < BLACK_LEVEL:
            return no_skin(TOO_DARK)
        covered = Cover.NONE if self._source in ("face", "skin") else self._covered(thumb)
        if self._source in ("fingertip", "skin") or covered in (Cover.RED, Cover.SMOOTH):
            return self._whole(frame, thumb, covered)
        if face := self.tracker.update(frame, time_s):
            return self._face(frame, face, time_s)
        if covered:
            return self._whole(frame, thumb, covered)
        return no_skin(NO_FACE if brightest > 2 * _DARK_SKIN_LEVEL else TOO_DARK)

    def _covered(self, thumb: Array) -> Cover:
        """A frame on the edge of the test is judged as the last that passed it, if it looks the same."""
        covered = cover(thumb)
        if covered:
            self._cover, self._cover_thumb = covered, thumb
        elif self._cover and np.abs(thumb - self._cover_thumb).mean() < _SAME_COVER * thumb.mean():
            return self._cover
        return covered

    def _whole(self, frame: Frame, thumb: Array, covered: Cover) -> Sample:
        planes, extra = cv2.split(thumb), {}
        source: Source = "skin" if self._source == "skin" else "fingertip"
        for view in self._wanted:
            match views.picture_view(view) or view:
                case "quarter":
                    extra[view] = views.quarter_mean(frame)
                case "pixels":
                    _, extra[view] = views.regions_and_pixels(planes, ALREADY_RGB)
                case "cues":
                    extra[view] = skin_cues(frame)
                case (_, int(size)) if source == "skin":
                    extra[view] = views.picture(frame, frame.planes, size, views.in_colour(view))
        return Sample(source, views.grid_means(planes, _QUARTERS, _QUARTERS), extra, cover=covered)

    def _face(self, frame: Frame, face: Aligner, time_s: float) -> Sample:
        planes = views.face_planes(frame, face)
        regions, pixels = views.regions_and_pixels(planes, frame.to_rgb)
        red, green, blue = map(max, regions.T.tolist())
        dark = green < _DARK_SKIN_LEVEL
        # Darkness and a finger's glow are smooth enough to pass for the template, and would hold the tracker.
        if dark or (outshines(red, max(green, blue)) and cover(thumbnail(frame)) == Cover.RED):
            self.tracker.let_go(time_s)
            return no_skin(TOO_DARK if dark else NO_FACE)
        if self._followed is not face:
            self._followed, self._trailing, self._cues = face, views.TrailingBox(face, time_s), FaceCues()
            self._shoulders = Shoulders()
        extra = {}
        for view in self._wanted:
            match views.picture_view(view) or view:
                case "pixels":
                    extra[view] = pixels
                case "cues":
                    extra[view] = self._cues.change(frame, face.pose)
                case "shoulders":
                    extra[view] = self._shoulders.change(frame, face.pose, time_s)
                case "central":
                    extra[view] = frame.convert(views.grid_means(planes, (0.0, 1.0), (0.2, 0.8)))[0]
                case "smoothed":
                    extra[view] = self._trailing.mean(frame, time_s)
                case ("face", int(size)):
                    fine = planes if size <= len(planes[0]) else views.face_planes(frame, face, size)
                    extra[view] = views.picture(frame, fine, size, views.in_colour(view))
                case ("frame", int(size)):
                    extra[view] = views.picture(frame, frame.planes, size, views.in_colour(view))
        return Sample("face", regions, extra, face.pose, person=self.tracker.people.current)
