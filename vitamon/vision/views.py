"""What is sampled from each frame: the skin regions, and the views that single methods ask for.

| View | Sample |
|---|---|
| `central` | RGB mean of the middle 60 % of the face's width (`ica`) |
| `smoothed` | RGB mean of a box of fixed size that trails the face (`heart-rate-spy`) |
| `quarter` | RGB mean of one pixel in each 2 x 2 of a covered lens (`cardiowatch`) |
| `pixels` | (3, 20, 20) RGB picture of the face, or of the whole frame where that is skin (`vitamon-lite`) |
| `cues` | What changed since the last frame and is no pulse: see `vision.cues` (with `pixels` or a green picture) |
| `shoulders` | (1,) how far they have sunk: see `vision.shoulders` (the breathing rate) |
| `frozen` | Whether a sample only repeats its neighbour (comes with a table of one channel that has such samples) |
| `face32`, `frame224`, ... | Green picture of the face or the whole frame, that many pixels square (`vitamon`) |
| `face32rgb`, ... | The same with red, green and blue planes (networks from video to a wave) |
"""

import re
from collections.abc import Sequence
from functools import cache

import cv2
import numpy as np

from vitamon.io.video.frame import Frame
from vitamon.records import Array, Source
from vitamon.vision.align import Aligner
from vitamon.vision.cues import CUES
from vitamon.vision.patch import PATCH_PX, Neighbourhood, side_of

_FACE_VIEWS, _FINGERTIP_VIEWS = ("central", "smoothed"), ("quarter",)
COLOUR_VIEWS = (*_FACE_VIEWS, *_FINGERTIP_VIEWS)
REGIONS = 16
PIXELS_PX = 20
# Edges within the face's square: forehead, eyes, cheeks, jaw; and four columns clear of the ears.
ROW_EDGES = (0.0, 0.28, 0.47, 0.72, 1.0)
COLUMN_EDGES = (0.125, 0.3125, 0.5, 0.6875, 0.875)
_PLANES_AND_ONES = np.ones((4, PIXELS_PX + len(ROW_EDGES) - 1, PIXELS_PX + len(COLUMN_EDGES) - 1), np.float32)
# Pictures are 16-bit with 8 fractional bits, since the pulse is under one level; 0 is a gap.
PICTURE_SCALE = 256
_PICTURE = re.compile(r"(face|frame)([1-9][0-9]{0,2})(rgb)?")


@cache
def picture_view(view: str) -> tuple[str, int] | None:
    """What a view pictures and at what size, or None for a colour view."""
    match = _PICTURE.fullmatch(view)
    return (match[1], int(match[2])) if match else None


def in_colour(view: str) -> bool:
    return view.endswith("rgb")


def serves(view: str, source: Source) -> bool:
    """Whether a source has any use for a view, though some of its frames may have given it."""
    if picture_view(view):
        return source != "fingertip"
    return view not in (_FINGERTIP_VIEWS if source == "face" else _FACE_VIEWS)


def with_cues(wanted: Sequence[str]) -> tuple[str, ...]:
    """The tests for a pulse take the cues, and both networks have those tests."""
    tested = any(view == "pixels" or (picture_view(view) and not in_colour(view)) for view in wanted)
    return tuple(dict.fromkeys([*wanted, *["cues"] * tested]))


def missing(view: str) -> Array:
    if view == "pixels":
        return np.zeros((3, PIXELS_PX, PIXELS_PX), np.uint16)
    if view == "cues":
        return np.zeros(CUES, np.float32)
    if view == "shoulders":
        return np.zeros(1, np.float32)
    pictured = picture_view(view)
    if pictured is None:
        return np.full(3, np.nan, np.float32)
    return np.zeros((3,) * in_colour(view) + (pictured[1],) * 2, np.uint16)


@cache
def _band_weights(edges: tuple[float, ...], size: int) -> Array:
    """(bands, size) averaging weights, with fractions at the edges."""
    bounds, pixels = np.array(edges)[:, None] * size, np.arange(size)
    overlap = (np.minimum(bounds[1:], pixels + 1) - np.maximum(bounds[:-1], pixels)).clip(0)
    return (overlap / overlap.sum(axis=1, keepdims=True)).astype(np.float32)


def grid_means(planes: Sequence[Array], row_edges: tuple[float, ...], column_edges: tuple[float, ...]) -> Array:
    """(cells, planes) means of square planes, row by row."""
    means = [_band_weights(row_edges, len(p)).dot(p).dot(_band_weights(column_edges, len(p)).T) for p in planes]
    return np.array(means).reshape(len(planes), -1).T


def face_planes(frame: Frame, face: Aligner, size: int = PATCH_PX) -> list[Array]:
    """The tracked square in each of the frame's planes: `size` wide in the first, and less where subsampled."""
    luma = frame.planes[0]
    if size <= PATCH_PX:
        planes, binning, size = [face.patch], face.binning, PATCH_PX
    else:
        binning = max(1, int(side_of(face.pose) / size))
        planes = [Neighbourhood(luma, face.pose, binning, 0.5).patch(face.pose, size)]
    for plane in frame.planes[1:]:
        steps = (round(luma.shape[1] / plane.shape[1]), round(luma.shape[0] / plane.shape[0]))
        planes.append(Neighbourhood(plane, face.pose, binning, 0.5, steps).patch(face.pose, size // steps[0]))
    return planes


@cache
def _shrinking(size: int) -> tuple[Array, Array]:
    """What averages a square plane down to its pixels and then its regions, from the left and from the right."""
    to_pixels = _band_weights(tuple(np.linspace(0, 1, PIXELS_PX + 1).tolist()), size)
    left, right = (np.vstack([to_pixels, _band_weights(edges, size)]) for edges in (ROW_EDGES, COLUMN_EDGES))
    return left, np.ascontiguousarray(right.T)


def regions_and_pixels(planes: Sequence[Array], to_rgb: Array) -> tuple[Array, Array]:
    """A face's (16, 3) regions and the `pixels` view, of square planes whose (3, 4) affine map to RGB is given.

    One product gives both, since at this size the number of steps counts for more than their arithmetic.
    """
    means = _PLANES_AND_ONES.copy()
    for number, plane in enumerate(planes):
        left, right = _shrinking(len(plane))
        left.dot(plane).dot(right, means[number])
    rgb = to_rgb.dot(means.reshape(4, -1)).reshape(3, *means.shape[1:])
    regions, scaled = rgb[:, PIXELS_PX:, PIXELS_PX:].reshape(3, -1).T, rgb[:, :PIXELS_PX, :PIXELS_PX] * PICTURE_SCALE
    return np.maximum(regions, 0), np.minimum(np.maximum(scaled, 1, out=scaled), 65535, out=scaled).astype(np.uint16)


def picture(frame: Frame, planes: Sequence[Array], size: int, colour: bool) -> Array:
    """(size, size) green, or (3, size, size), from planes in the frame's own colours."""
    resized = [cv2.resize(plane.astype(np.float32), (size, size), interpolation=cv2.INTER_AREA) for plane in planes]
    rgb = frame.convert(cv2.merge(resized)).transpose(2, 0, 1)
    return ((rgb if colour else rgb[1]) * PICTURE_SCALE + 0.5).clip(1, 65535).astype(np.uint16)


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
