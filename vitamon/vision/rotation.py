"""Videos that lie on their side or upside down, with no tag that says so."""

from collections.abc import Iterable
from itertools import islice

import cv2
import numpy as np

from vitamon.errors import VitamonError
from vitamon.io.video.frame import Frame
from vitamon.vision.detect import HaarDetector

ROTATIONS = (0, 90, 180, 270)  # clockwise, in degrees
_FRAME_STEP, _MOST_FRAMES = 20, 15
_SEARCH_PX, _LEAST_FACE_SHARE = 320, 0.12  # the picture's longer side; and a face's, against its shorter one
_LEAST_FOUND_SHARE, _LEAST_LEAD = 0.4, 2.0
_LEAST_VOTES, _SURE_VOTES = 10, 15


def chosen_rotation(degrees: float | None) -> int | None:
    if degrees is not None and degrees % 360 not in ROTATIONS:
        raise VitamonError(f"the rotation is {degrees:g}, not one of {', '.join(map(str, ROTATIONS))} degrees")
    return None if degrees is None else int(degrees % 360)


def _votes(frame: Frame, rotation: int, detector: HaarDetector) -> int:
    rows, columns = frame.planes[0].shape
    width = min(columns, round(_SEARCH_PX * columns / max(rows, columns)))
    grey = np.rot90(cv2.cvtColor(frame.picture(width), cv2.COLOR_RGB2GRAY), -rotation // 90)
    return detector.most_votes(np.ascontiguousarray(grey), round(_LEAST_FACE_SHARE * min(grey.shape)))


def starts_upright(frames: Iterable[Frame]) -> bool:
    """Whether that is beyond doubt. Part of a face that is upside down may pass for a whole one, with few votes."""
    return any(_votes(frame, 0, HaarDetector()) >= _SURE_VOTES for frame in islice(frames, 1))


def likeliest_rotation(frames: Iterable[Frame]) -> int:
    """The one in which the cascade is surest of a face, or 0 if that is in doubt."""
    detector, sampled = HaarDetector(), islice(frames, 0, _FRAME_STEP * _MOST_FRAMES, _FRAME_STEP)
    votes = [[_votes(frame, rotation, detector) for rotation in ROTATIONS] for frame in sampled]
    usual = np.quantile(votes or [[0]], 1 - _LEAST_FOUND_SHARE, axis=0)
    return ROTATIONS[usual.argmax()] if usual.max() >= max(_LEAST_VOTES, _LEAST_LEAD * usual[0]) else 0
