"""Sampling a face from a frame, at sub-pixel positions.

A pose is a (3, 3) matrix from face coordinates to pixels. The detector's square is -0.5 to 0.5 in
both face coordinates, and pixel i covers i to i + 1.
"""

import math
from functools import cache

import cv2
import numpy as np

from vitamon.records import Array

PATCH_PX = 64
_WARP = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP


def upright_pose(x: float, y: float, side: float) -> Array:
    return np.array([[side, 0, x], [0, side, y], [0, 0, 1.0]])


def side_of(pose: Array) -> float:
    return math.hypot(pose[0, 0], pose[1, 0])


@cache
def _from_patch(size: int, span: float) -> Array:
    start = (0.5 / size - 0.5) * span
    return np.array([[span / size, 0, start], [0, span / size, start], [0, 0, 1]])


class Neighbourhood:
    """The part of one plane around a face, binned so that every pixel counts towards a patch.

    `subsampling` is how many frame pixels one of the plane's covers, across and down.
    """

    def __init__(
        self, plane: Array, pose: Array, binning: int, reach: float, subsampling: tuple[int, int] = (1, 1)
    ) -> None:
        radius = reach * (abs(pose[0, 0]) + abs(pose[1, 0]))
        bounds = []
        for centre, step, length in zip(pose[:2, 2].tolist(), subsampling, plane.shape[::-1], strict=True):
            # Bins keep to one grid over the frame, so that they do not shift as the face moves.
            bins = length // binning
            low = min(max(int((centre - radius) / step / binning) - 1, 0), bins - 1)
            bounds.append((low, max(min(int((centre + radius) / step / binning) + 2, bins), low + 1)))
        (left, right), (top, bottom) = bounds
        pixels = plane[top * binning : bottom * binning, left * binning : right * binning].astype(np.float32)
        if binning > 1:
            pixels = cv2.resize(pixels, (right - left, bottom - top), interpolation=cv2.INTER_AREA)
        self._pixels = pixels
        self._from_frame = np.array(
            [[1 / (binning * subsampling[0]), 0, -left - 0.5], [0, 1 / (binning * subsampling[1]), -top - 0.5]]
        )

    def patch(self, pose: Array, size: int, span: float = 1.0) -> Array:
        """(size, size) samples of the square that is `span` face sides wide."""
        matrix = self._from_frame @ pose @ _from_patch(size, span)
        return cv2.warpAffine(self._pixels, matrix, (size, size), flags=_WARP, borderMode=cv2.BORDER_REPLICATE)


def shrink(patch: Array, size: int) -> Array:
    return patch if len(patch) == size else cv2.resize(patch, (size, size), interpolation=cv2.INTER_AREA)
