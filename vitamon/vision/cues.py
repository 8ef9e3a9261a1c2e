"""What changed from one frame to the next and is no pulse, for `vitamon-lite` to discount.

| Columns | Change |
|---|---|
| `POSE` | The head's shift across and down in face sides, its growth and its roll, all in thousandths |
| `BACKGROUND` | The red, green and blue of what lies beside the person, in thousandths; 0 where nothing does |
| `KEY` | 1 at a codec's key frame |
"""

import math
from functools import cache

import cv2
import numpy as np

from vitamon.io.video.frame import Frame
from vitamon.records import Array
from vitamon.vision.patch import side_of

CUES = 8
POSE, BACKGROUND, KEY = slice(0, 4), slice(4, 7), 7
_CELLS, _ROWS_IN_CELL = 6, 8
# The person fills a column of this half width, from this far above the face's centre down; in face sides.
_PERSON_HALF_WIDTH, _PERSON_TOP = 0.5, 0.7
_QUIET = 0.3  # thousandths of a colour, by which even a still cell strays from the others
_FORGETTING = 0.1
_DARK_LEVEL = 8  # added to a sum of two levels that is divided by, so that a dark cell's noise stays small
_PER_MEAN_LEVEL = 2000  # turns a difference over such a sum into thousandths of their mean
_PLANES_AND_ONES, _ALL_CELLS = np.ones((4, _CELLS**2)), np.ones(_CELLS**2)


@cache
def _corners(rows: int, columns: int) -> tuple[Array, Array]:
    """Where the cells' corners lie in a table of summed areas, and what turns their sums into the cells' means."""
    down, across = (np.linspace(0, length, _CELLS + 1).round().astype(int) for length in (rows, columns))
    steps = [np.diff(np.eye(_CELLS + 1), axis=0) / np.diff(edges).clip(1)[:, None] for edges in (down, across)]
    return (down[:, None] * (columns + 1) + across).ravel(), np.kron(*steps)


def _cell_means(frame: Frame) -> Array:
    """(3, cells) RGB of a grid over the frame, from a few rows of each cell."""
    means = _PLANES_AND_ONES.copy()
    for number, plane in enumerate(frame.planes):
        rows = plane[:: -(-len(plane) // (_CELLS * _ROWS_IN_CELL))]
        # Even 8-bit rows are copied, since that fetches them from memory sooner than summing them does.
        sums = cv2.integral(rows.astype(np.uint8 if rows.dtype == np.uint8 else float))
        corners, to_means = _corners(*rows.shape)
        to_means.dot(sums.take(corners), means[number])
    return np.maximum(frame.to_rgb.dot(means), 0)


@cache
def _beside(first_column: int, last_column: int, first_row: int) -> Array:
    """(cells,) 1 where the person is not."""
    free = np.ones((_CELLS, _CELLS))
    free[first_row:, first_column : last_column + 1] = 0
    return free.ravel()


class FaceCues:
    """Follows one unbroken run of frames of one face."""

    def __init__(self) -> None:
        self._pose: tuple[float, ...] | None = None
        self._cells = np.empty(0)
        self._unrest = np.full(_CELLS**2, _QUIET)

    def change(self, frame: Frame, pose: Array) -> Array:
        (cosine, _, x), (sine, _, y), _ = pose.tolist()
        side, cells = side_of(pose), _cell_means(frame)
        now = (x, y, math.log(side), math.atan2(sine, cosine))
        cues = np.zeros(CUES, np.float32)
        if self._pose is not None:
            across, down, growth, roll = [1000 * (new - old) for new, old in zip(now, self._pose, strict=True)]
            cues[POSE] = across / side, down / side, growth, roll
            cues[BACKGROUND] = self._background(cells, _free_cells(frame, x, y, side))
            cues[KEY] = frame.key
        self._pose, self._cells = now, cells
        return cues

    def _background(self, cells: Array, free: Array) -> Array:
        """Light and exposure change every cell alike, so a cell counts less the more it goes its own way."""
        change = (cells - self._cells) / (cells + self._cells + _DARK_LEVEL)
        green, calm = change[1], free / self._unrest
        astray = np.abs(green - green.dot(calm) / (calm.dot(_ALL_CELLS) + 1e-9))
        self._unrest += _FORGETTING * (_PER_MEAN_LEVEL * astray + _QUIET - self._unrest)
        weights = free / (self._unrest * self._unrest)
        return change.dot(weights) * (_PER_MEAN_LEVEL / (weights.dot(_ALL_CELLS) + 1e-12))


def _free_cells(frame: Frame, x: float, y: float, side: float) -> Array:
    rows, columns = frame.planes[0].shape
    half_width = _PERSON_HALF_WIDTH * side
    left, right = int(_CELLS * (x - half_width) / columns), int(_CELLS * (x + half_width) / columns)
    return _beside(max(left, 0), min(right, _CELLS), max(int(_CELLS * (y - _PERSON_TOP * side) / rows), 0))


def skin_cues(frame: Frame) -> Array:
    """Where the whole frame is skin, only the key frames are known."""
    cues = np.zeros(CUES, np.float32)
    cues[KEY] = frame.key
    return cues
