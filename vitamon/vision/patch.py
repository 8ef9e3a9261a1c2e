"""Sampling a face from a frame, at sub-pixel positions.

A pose is a (3, 3) matrix from face coordinates to pixels. The detector's square is -0.5 to 0.5 in
both face coordinates, and pixel i covers i to i + 1.
"""

import math
from functools import cache, lru_cache

import cv2
import numpy as np

from vitamon.records import Array
from vitamon.vision.binning import binned

PATCH_PX = 64
_WARP = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP


def upright_pose(x: float, y: float, side: float) -> Array:
    return np.array([[side, 0, x], [0, side, y], [0, 0, 1.0]])


def side_of(pose: Array) -> float:
    return math.hypot(pose.item(0, 0), pose.item(1, 0))


@cache
def _columns_rows_ones(size: int) -> Array:
    rows, columns = np.mgrid[:size, :size].reshape(2, -1)
    return np.array([columns, rows, np.ones(size * size)], np.float32)


@lru_cache(64)
def _last_place_and_neighbours(rows: int, columns: int) -> tuple[Array, Array]:
    """The last column and row of so many bins, and how far the four corners of a square lie from its first."""
    return np.array([[columns - 1], [rows - 1]], np.float32), np.array([[[0], [1]], [[columns], [columns + 1]]])


def _bin_range(centre: float, radius: float, bin_px: int, bins: int) -> tuple[int, int]:
    """Bins keep to one grid over the frame, so that they do not shift as the face moves."""
    low, high = int((centre - radius) / bin_px) - 1, int((centre + radius) / bin_px) + 2
    if low < 0 or high > bins:
        low = min(max(low, 0), bins - 1)
        high = max(min(high, bins), low + 1)
    return low, high


def _between(ends: Array, share: Array) -> Array:
    """That share of the way from the first of two ends to the second, which is overwritten."""
    start, way = ends[0], ends[1]
    way -= start
    way *= share
    way += start
    return way


class Neighbourhood:
    """The part of a plane around a face, binned so that every pixel counts towards a patch.

    `reach` is in face sides from the centre. `subsampling` is how many frame pixels one of the plane's
    covers, across and down. Plain floats are used where NumPy's would cost more than the pixels do.
    """

    def __init__(
        self, plane: Array, pose: Array, binning: int, reach: float, subsampling: tuple[int, int] = (1, 1)
    ) -> None:
        (a, _, x), (b, _, y), _ = pose.tolist()
        radius, across, down = reach * (abs(a) + abs(b)), binning * subsampling[0], binning * subsampling[1]
        left, right = _bin_range(x, radius, across, plane.shape[1] // binning)
        top, bottom = _bin_range(y, radius, down, plane.shape[0] // binning)
        part = plane[top * binning : bottom * binning, left * binning : right * binning]
        self._pixels = binned(part, binning, binning)
        self._soft: Array | None = None
        self._grid = (across, down, left + 0.5, top + 0.5)

    def _mapping(self, pose: Array, size: int, span: float) -> Array:
        """(2, 3) from a patch's column, row and 1 to a place among the bins."""
        (a, b, x), (c, d, y), _ = pose.tolist()
        across, down, left, top = self._grid
        step, first = span / size, (0.5 / size - 0.5) * span
        to_column = a * step / across, b * step / across, ((a + b) * first + x) / across - left
        to_row = c * step / down, d * step / down, ((c + d) * first + y) / down - top
        return np.array(to_column + to_row).reshape(2, 3)

    def patch(self, pose: Array, size: int, span: float = 1.0) -> Array:
        """(size, size) samples of the square that is `span` face sides wide, placed to 1/32 of a bin."""
        matrix = self._mapping(pose, size, span)
        return cv2.warpAffine(self._pixels, matrix, (size, size), None, _WARP, cv2.BORDER_REPLICATE)

    def soft_patch(self, pose: Array, size: int) -> Array:
        """A small patch, each sample the mean of 2 x 2 bins, placed exactly.

        In the tracker's loop, OpenCV's rounding would grow a difference in a float's last bit into milliseconds of a
        beat's time, so that no two machines, and no port, would agree.
        """
        if self._soft is None:
            self._soft = cv2.blur(self._pixels, (2, 2), borderType=cv2.BORDER_REPLICATE).ravel()
        (rows, columns), soft = self._pixels.shape, self._soft
        places = self._mapping(pose, size, 1.0).astype(np.float32).dot(_columns_rows_ones(size))
        places += 0.5  # a mean is kept at the later of its bins
        last, neighbours = _last_place_and_neighbours(rows, columns)
        np.minimum(np.maximum(places, 0, out=places), last, out=places)
        corners = np.floor(places)
        places -= corners
        first = (corners[1] * columns + corners[0]).astype(np.intp)
        # Beyond the last row or column, a neighbour has no weight.
        return _between(_between(soft.take(first + neighbours, mode="clip"), places[1]), places[0]).reshape(size, size)


def shrink(patch: Array, size: int) -> Array:
    return patch if len(patch) == size else cv2.resize(patch, (size, size), interpolation=cv2.INTER_AREA)
