"""What is sampled from each frame: the skin regions, and the views that single methods ask for.

| View | Sample |
|---|---|
| `central` | RGB mean of the middle 60 % of the face's width (`ica`) |
| `smoothed` | RGB mean of a box of fixed size that trails the face (`heart-rate-spy`) |
| `quarter` | RGB mean of one pixel in each 2 x 2 of a covered lens (`cardiowatch`) |
| `face32`, `frame224`, ... | Green picture of the face or the whole frame, that many pixels square (`vitamon`) |
"""

import re
from functools import cache

import cv2
import numpy as np

from vitamon.io.frame import Frame
from vitamon.records import Array
from vitamon.vision.align import Aligner
from vitamon.vision.patch import PATCH_PX, Neighbourhood, shrink, side_of

COLOUR_VIEWS = ("central", "smoothed", "quarter")
REGIONS = 16
# Edges within the face's square: forehead, eyes, cheeks, jaw; and four columns clear of the ears.
ROW_EDGES = (0.0, 0.28, 0.47, 0.72, 1.0)
COLUMN_EDGES = (0.125, 0.3125, 0.5, 0.6875, 0.875)
# Green pictures are 16-bit with 8 fractional bits, since the pulse is under one level; 0 is a gap.
PICTURE_SCALE = 256
_FACE_PX = PATCH_PX // 2
_PICTURE = re.compile(r"(face|frame)([1-9][0-9]{0,2})")


def picture_view(view: str) -> tuple[str, int] | None:
    """What a view pictures and at what size, or None for a colour view."""
    match = _PICTURE.fullmatch(view)
    return (match[1], int(match[2])) if match else None


def missing(view: str) -> Array:
    picture = picture_view(view)
    return np.zeros((picture[1],) * 2, np.uint16) if picture else np.full(3, np.nan, np.float32)


@cache
def _band_weights(edges: tuple[float, ...], size: int) -> Array:
    """(bands, size) averaging weights, with fractions at the edges."""
    bounds, pixels = np.array(edges)[:, None] * size, np.arange(size)
    overlap = (np.minimum(bounds[1:], pixels + 1) - np.maximum(bounds[:-1], pixels)).clip(0)
    return (overlap / overlap.sum(axis=1, keepdims=True)).astype(np.float32)


def grid_means(picture: Array, row_edges: tuple[float, ...], column_edges: tuple[float, ...]) -> Array:
    """(cells, 3) means of a square (size, size, 3) picture, row by row."""
    size = len(picture)
    rows = (_band_weights(row_edges, size) @ picture.reshape(size, -1)).reshape(-1, size, 3)
    return (_band_weights(column_edges, size) @ rows).reshape(-1, 3)


def face_picture(frame: Frame, face: Aligner, size: int = _FACE_PX) -> Array:
    """(size, size, 3) RGB of the tracked square."""
    luma = frame.planes[0]
    if size <= _FACE_PX:
        planes, binning = [shrink(face.patch, size)], face.binning
    else:
        binning = max(1, int(side_of(face.pose) / size))
        planes = [Neighbourhood(luma, face.pose, binning, 0.5).patch(face.pose, size)]
    for plane in frame.planes[1:]:
        steps = (round(luma.shape[1] / plane.shape[1]), round(luma.shape[0] / plane.shape[0]))
        near = Neighbourhood(plane, face.pose, binning, 0.5, steps)
        planes.append(shrink(near.patch(face.pose, max(size, PATCH_PX // steps[0])), size))
    return frame.convert(cv2.merge(planes))


def frame_picture(frame: Frame, size: int) -> Array:
    planes = [cv2.resize(p.astype(np.float32), (size, size), interpolation=cv2.INTER_AREA) for p in frame.planes]
    return frame.convert(cv2.merge(planes))


def green_picture(rgb: Array) -> Array:
    return (rgb[..., 1] * PICTURE_SCALE + 0.5).clip(1, 65535).astype(np.uint16)


def quarter_mean(frame: Frame) -> Array:
    full = frame.planes[0].shape
    means = [(plane[::2, ::2] if plane.shape == full else plane).mean() for plane in frame.planes]
    return frame.convert(np.array(means, np.float32))


class TrailingBox:
    """Heart Rate Spy's region: 5/9 by 3/4 of the first face box, its centre smoothed by 1/100 at 30 fps."""

    def __init__(self, face: Aligner, time_s: float) -> None:
        self.face = face
        self._half = side_of(face.pose) * np.array([5 / 9, 3 / 4]) / 2
        self._centre = face.pose[:2, 2].copy()
        self._time_s = time_s

    def mean(self, frame: Frame, time_s: float) -> Array:
        self._centre += (1 - 0.99 ** (30 * (time_s - self._time_s))) * (self.face.pose[:2, 2] - self._centre)
        self._time_s = time_s
        means = []
        for plane in frame.planes:
            scale = np.divide(plane.shape, frame.planes[0].shape)[::-1]
            size = tuple(np.maximum(2 * self._half * scale, 1).astype(int).tolist())
            centre = tuple((self._centre * scale - 0.5).tolist())
            pixels = plane if plane.dtype == np.uint8 else plane.astype(np.float32)
            means.append(cv2.getRectSubPix(pixels, size, centre, patchType=cv2.CV_32F).mean())
        return frame.convert(np.array(means, np.float32))
