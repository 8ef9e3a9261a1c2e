"""Telling a covered lens from anything else, in frames and in colour traces."""

from enum import IntEnum
from typing import Any

import cv2
import numpy as np

from vitamon.io.video.frame import Frame
from vitamon.records import Array, Source
from vitamon.signal.resample import uniform_stretches
from vitamon.signal.spectra import pulse_band_power
from vitamon.vision.binning import binned

THUMBNAIL_PX = 20
BLACK_LEVEL = 14
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)
# A fingertip's pulse is percents of its colour, a face's a few tenths of a percent.
_FINGERTIP_PULSE = 0.006
# As shares of a frame's mean brightness.
_NEUTRAL_SPREAD, _FLESH_SPREAD, _SHARPEST_EDGE, _USUAL_FLESH_EDGE = 0.25, 0.8, 0.22, 0.12
_LEAST_FLESH_SHARE = 0.7


class Cover(IntEnum):
    """`RED` is surely a fingertip. `FLESH` may also be a cheek or a painted wall, and `SMOOTH` any wall."""

    NONE = 0
    SMOOTH = 1
    FLESH = 2
    RED = 3


def thumbnail(frame: Frame) -> Array:
    """(20, 20, 3) RGB means of the whole frame."""
    planes = []
    for plane in frame.planes:
        down, across = (length // THUMBNAIL_PX for length in plane.shape)
        if min(down, across) < 4:
            size = (THUMBNAIL_PX, THUMBNAIL_PX)
            planes.append(cv2.resize(plane.astype(np.float32), size, interpolation=cv2.INTER_AREA))
        else:
            planes.append(binned(plane[: down * THUMBNAIL_PX, : across * THUMBNAIL_PX], down, across))
    return frame.convert(np.dstack(planes))


def outshines(red: Array | float, other: Array | float) -> Any:
    """Whether red is as much stronger than another colour as it is in light that came through flesh."""
    return red > 2.2 * other + 4


def is_red(rgb: Array) -> Array:
    """Whether (..., 3) colours are those of light that came through flesh."""
    return outshines(rgb[..., 0], np.maximum(rgb[..., 1], rgb[..., 2]))


def is_neutral(rgb: Array) -> Array:
    """Whether (..., 3) colours are clearly not those of a lit fingertip."""
    return rgb[..., 0] < 1.35 * rgb[..., 1]


def _without_bars(thumb: Array) -> Array:
    """What lies between black bars, less the line of cells that each bar's edge cuts through."""
    lit = thumb.max(axis=2) > BLACK_LEVEL
    spans = []
    for lines in (lit.any(axis=1), lit.any(axis=0)):
        first, last = int(lines.argmax()), len(lines) - int(lines[::-1].argmax())
        spans.append(slice(first + (first > 0), last - (last < len(lines))))
    inner = thumb[spans[0], spans[1]]
    return inner if min(inner.shape[:2]) >= 3 else thumb


def cover(thumb: Array) -> Cover:
    """How like a covered lens a frame is.

    `smooth` is BayesHeart's test, a line in the plane of a frame's mean and standard deviation, with our weights.
    A finger is out of focus, so it has no edges either. Light that came through flesh is red or, after white
    balance, orange. A flash beside the lens lights it unevenly, so such a frame may spread far more.
    """
    inner = _without_bars(thumb)
    luma = inner @ _LUMA
    mean, spread = float(luma.mean()), float(luma.std())
    edges = np.abs(cv2.Laplacian(luma, -1)[1:-1, 1:-1])
    smooth = bool(edges.max() < _SHARPEST_EDGE * mean + 3)
    red, green, blue = inner.transpose(2, 0, 1)
    flesh = np.mean((red > 1.2 * green) & (red > 1.4 * blue)) > _LEAST_FLESH_SHARE
    if is_red(inner.mean(axis=(0, 1))) and smooth and spread < _FLESH_SPREAD * mean:
        return Cover.RED
    if flesh and np.percentile(edges, 90) < _USUAL_FLESH_EDGE * mean + 3:
        return Cover.FLESH
    return Cover.SMOOTH if smooth and spread < _NEUTRAL_SPREAD * mean else Cover.NONE


def trace_source(time_s: Array, rgb: Array) -> Source:
    """Whether a (frames, 3) colour trace is of a fingertip: by its colour, else by its pulse's size."""
    rgb_seen = rgb[np.isfinite(rgb[:, 0])]
    if len(rgb_seen) == 0:
        return "face"
    red, green, _ = np.median(rgb_seen, axis=0)
    if is_red(rgb_seen).mean() > 0.25 or green > 1.3 * red:
        return "fingertip"
    sizes: list[float] = []
    for _, values in uniform_stretches(time_s, rgb[:, 1], 30.0):
        for window in values[: len(values) // 240 * 240].reshape(-1, 240):
            power, share = pulse_band_power(window / (window.mean() + 1e-9), 30.0)
            sizes.append(np.sqrt(power) if share > 0.7 else 0.0)
    return "fingertip" if sizes and np.median(sizes) > _FINGERTIP_PULSE else "face"


def without_uncovered(rgb: Array) -> Array:
    """NaN for the frames of a red fingertip trace in which the lens was uncovered."""
    if is_red(rgb).mean() <= 0.25:
        return rgb
    return np.where(is_neutral(rgb)[:, None], np.nan, rgb)
