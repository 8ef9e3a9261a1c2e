"""Averaging a plane down by whole factors, so that every pixel counts and nothing is rounded to 8 bits."""

from functools import cache

import cv2
import numpy as np

from vitamon.records import Array

_ACCUMULATED_TYPES = tuple(map(np.dtype, (np.uint8, np.uint16, np.float32)))  # which OpenCV can add to floats


def binned(pixels: Array, down: int, across: int) -> Array:
    """The float32 means of bins of `down` by `across` pixels, which must fill the plane.

    A phone stores an upright video on its side, so its planes are turned views. Reading those against their order
    in memory takes several times as long. The bins are therefore made as the pixels lie, and turned afterwards.
    """
    row_stride, column_stride = pixels.strides
    if abs(row_stride) < abs(column_stride):
        return binned(pixels.T, across, down).T
    if min(row_stride, column_stride) < 0:
        flip = slice(None, None, -1 if row_stride < 0 else 1), slice(None, None, -1 if column_stride < 0 else 1)
        return _binned_as_stored(pixels[flip], down, across)[flip]
    return _binned_as_stored(pixels, down, across)


def _binned_as_stored(pixels: Array, down: int, across: int) -> Array:
    sums = pixels[::down].astype(np.float32, order="C")
    if down == across == 1:
        return sums
    pixels = pixels if pixels.dtype in _ACCUMULATED_TYPES else pixels.astype(np.float32)
    for row in range(1, down):
        cv2.accumulate(pixels[row::down], sums)
    return sums.reshape(-1, across).dot(_mean_weights(down, across)).reshape(len(sums), -1)


@cache
def _mean_weights(down: int, across: int) -> Array:
    return np.full(across, 1 / (down * across), np.float32)
