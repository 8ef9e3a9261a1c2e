"""Averaging a plane down by whole factors, so that every pixel counts and nothing is rounded to 8 bits."""

from functools import cache

import cv2
import numpy as np

from vitamon.records import Array

_ACCUMULATED_TYPES = tuple(map(np.dtype, (np.uint8, np.uint16, np.float32)))  # which OpenCV can add to floats


def binned(pixels: Array, down: int, across: int) -> Array:
    """The float32 means of bins of `down` by `across` pixels, which must fill the plane.

    Sums of whole numbers are exact in any order, but the means are rounded. So those are always taken upright,
    and a plane gives the very same bins however it is stored.
    """
    sums = np.ascontiguousarray(_summed_down(pixels, down))
    if down == across == 1:
        return sums
    return sums.reshape(-1, across).dot(_mean_weights(down, across)).reshape(len(sums), -1)


def _summed_down(pixels: Array, down: int) -> Array:
    """The float32 sums of each `down` rows.

    A phone stores an upright video on its side, so its planes are turned views. Reading those against their order
    in memory takes several times as long, so the pixels are summed as they lie, and the sums are turned.
    """
    row_stride, column_stride = pixels.strides
    if min(row_stride, column_stride) < 0:
        flip = slice(None, None, -1 if row_stride < 0 else 1), slice(None, None, -1 if column_stride < 0 else 1)
        return _summed_down(pixels[flip], down)[flip]
    if row_stride < column_stride:
        columns = pixels.T.astype(np.float32, order="C")
        return columns.reshape(-1, down).dot(np.ones(down, np.float32)).reshape(len(columns), -1).T
    pixels = pixels if pixels.dtype in _ACCUMULATED_TYPES else pixels.astype(np.float32)
    sums = pixels[::down].astype(np.float32, order="C")
    for row in range(1, down):
        cv2.accumulate(pixels[row::down], sums)
    return sums


@cache
def _mean_weights(down: int, across: int) -> Array:
    return np.full(across, 1 / (down * across), np.float32)
