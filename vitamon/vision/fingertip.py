"""Telling a covered lens from anything else, in frames and in colour traces."""

import cv2
import numpy as np

from vitamon.io.frame import Frame
from vitamon.records import Array, Source
from vitamon.signal.resample import uniform_stretches
from vitamon.signal.spectra import pulse_band_power

THUMBNAIL_PX = 24
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)
# A fingertip's pulse is percents of its colour, a face's a few tenths of a percent.
_FINGERTIP_PULSE = 0.006


def thumbnail(frame: Frame) -> Array:
    """(24, 24, 3) RGB means of the whole frame."""
    planes = []
    for plane in frame.planes:
        down, across = (length // THUMBNAIL_PX for length in plane.shape)
        if min(down, across) < 4:
            size = (THUMBNAIL_PX, THUMBNAIL_PX)
            planes.append(cv2.resize(plane.astype(np.float32), size, interpolation=cv2.INTER_AREA))
            continue
        bands = plane[: down * THUMBNAIL_PX, : across * THUMBNAIL_PX].reshape(THUMBNAIL_PX, down, -1)
        sums = bands.sum(axis=1, dtype=np.float32).reshape(THUMBNAIL_PX, THUMBNAIL_PX, across).sum(axis=2)
        planes.append(sums / (down * across))
    return frame.convert(np.dstack(planes))


def is_red(rgb: Array) -> Array:
    """Whether (..., 3) colours are those of light that came through flesh."""
    return rgb[..., 0] > 2.2 * np.maximum(rgb[..., 1], rgb[..., 2]) + 4


def is_neutral(rgb: Array) -> Array:
    """Whether (..., 3) colours are clearly not those of a lit fingertip."""
    return rgb[..., 0] < 1.35 * rgb[..., 1]


def is_covered(thumb: Array) -> bool:
    """BayesHeart's test, a line in the plane of a frame's mean and standard deviation, with our weights.

    A flash beside the lens lights a finger unevenly, so a red frame may spread more. A finger is out of
    focus, so any edge rules it out.
    """
    luma = thumb @ _LUMA
    mean, spread = float(luma.mean()), float(luma.std())
    slope = 0.8 if is_red(thumb.mean(axis=(0, 1))) else 0.25
    edges = np.abs(cv2.Laplacian(luma, -1)[1:-1, 1:-1]).max()
    return spread < slope * mean and bool(edges < 0.18 * mean + 3)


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
