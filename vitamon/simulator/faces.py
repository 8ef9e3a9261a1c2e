"""Faces to film: drawn from random numbers, or cut from a portrait.

Coordinates are those of `vision.patch`: the detector's square runs from -0.5 to 0.5.
"""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from vitamon.errors import VitamonError
from vitamon.io.video.stills import read_image
from vitamon.records import Array
from vitamon.vision.detect import HaarDetector


class SkinTone(NamedTuple):
    rgb: tuple[int, int, int]  # sRGB in even light
    pulse_share: float  # that its melanin lets through


SKIN_TONES = {
    "light": SkinTone((222, 180, 160), 1.0),
    "medium": SkinTone((196, 146, 112), 0.85),
    "brown": SkinTone((146, 98, 70), 0.65),
    "darkest": SkinTone((88, 58, 44), 0.45),
}


@dataclass(frozen=True)
class Face:
    """`rgb` is (height, width, 3); `skin` and `head` are masks, and `x` and `y` each pixel's place."""

    rgb: Array
    skin: Array
    head: Array
    x: Array
    y: Array


def face_grid(width: int, height: int, side_px: float, centre: tuple[float, float]) -> tuple[Array, Array]:
    rows, columns = np.mgrid[:height, :width].astype(np.float32)
    return (columns - np.float32(centre[0])) / np.float32(side_px), (rows - np.float32(centre[1])) / np.float32(side_px)


def oval(x: Array, y: Array, at: tuple[float, float], radii: tuple[float, float], soft: float = 0.15) -> Array:
    """1 inside an ellipse and 0 outside, fading over the share `soft` of its radius."""
    distance = np.hypot((x - at[0]) / radii[0], (y - at[1]) / radii[1])
    edge = ((1 - distance) / (2 * soft) + 0.5).clip(0, 1)
    return (edge * edge * (3 - 2 * edge)).astype(np.float32)


def mottle(rng: Generator, shape: tuple[int, ...], cells: int) -> Array:
    """A smooth random field of about unit variance, `cells` features across."""
    coarse = rng.standard_normal((cells, cells, *shape[2:])).astype(np.float32)
    return cv2.resize(coarse, shape[1::-1], interpolation=cv2.INTER_CUBIC)


def _paint(canvas: Array, mask: Array, colour: Array) -> None:
    canvas += mask[..., None] * (colour - canvas)


def drawn_face(rng: Generator, x: Array, y: Array, tone: str) -> Face:
    """A head and shoulders before a wall, with random build, hair, beard and glasses."""
    u = rng.uniform
    colour = np.array(SKIN_TONES[tone].rgb) * u(0.9, 1.08) * u(0.96, 1.04, 3)
    hair_colour = np.array([1.0, u(0.7, 0.95), u(0.5, 0.9)]) * min(u(15, 110), 0.5 * colour[0])
    size = (*x.shape, 3)
    canvas = (u(60, 210) * u(0.8, 1.15, 3) + u(3, 25) * mottle(rng, size, int(u(3, 9)))).astype(np.float32)
    for _ in range(rng.integers(4)):
        _paint(
            canvas, oval(x, y, (u(-1.5, 1.5), u(-1, 1)), (u(0.1, 0.5), u(0.2, 2)), 0.03), u(30, 220) * u(0.8, 1.1, 3)
        )
    half_width, side = u(0.39, 0.45), np.abs(x)
    _paint(canvas, oval(x, y, (0, 1.35), (1.1, 0.6), 0.02), u(20, 220, 3))
    neck = oval(x, y, (0, 0.6), (0.27, 0.36), 0.05)
    _paint(canvas, neck, 0.72 * colour)
    hair_texture = (1 + 0.2 * mottle(rng, x.shape, 40))[..., None]
    hair = oval(x, y, (0, u(-0.25, -0.05)), (half_width + u(0.03, 0.13), u(0.55, 0.7)), 0.03)
    _paint(canvas, hair, hair_colour * hair_texture)

    outline = oval(x * (1 + u(0.3, 0.9) * y.clip(0) ** 2), y, (0, 0), (half_width, u(0.57, 0.63)), 0.03)
    skin = outline * oval(x, y + u(-0.3, 0.3) * x, (0, 0.3), (0.75, u(0.68, 0.9)), 0.02)
    eye_x, eye_y, mouth_y = u(0.175, 0.205), u(-0.125, -0.095), u(0.27, 0.32)
    shade = 1 - u(0.2, 0.4) * (side / half_width).clip(0, 1.2) ** 3 - 0.15 * (y / 0.6).clip(0) ** 2
    shade -= u(0.22, 0.38) * oval(side, y, (eye_x - 0.01, eye_y - 0.01), (0.14, 0.08), 0.6)
    shade += u(0.05, 0.15) * (oval(x, y, (0, 0), (0.04, 0.16), 0.8) + oval(side, y, (0.22, 0.06), (0.12, 0.08), 0.9))
    shade -= u(0.1, 0.2) * oval(side, y, (0.085, 0.08), (0.03, 0.1), 0.9)
    shade -= u(0.2, 0.35) * oval(x, y, (0, 0.165), (0.1, 0.03), 0.7)
    shade -= u(0.3, 0.5) * oval(side, y, (0.05, 0.15), (0.028, 0.015), 0.5)
    shade -= u(0.1, 0.2) * oval(x, y, (0, mouth_y + 0.085), (0.11, 0.025), 0.9)
    shade *= 1 + u(0.01, 0.03) * mottle(rng, x.shape, 12) + u(0.01, 0.03) * mottle(rng, x.shape, 70)
    _paint(canvas, skin, colour * shade[..., None] * (1 + 0.015 * mottle(rng, size, 9)))

    eye = oval(side, y, (eye_x, eye_y), (0.07, u(0.022, 0.032)), 0.2)
    features = [
        (oval(side, y + 0.006, (eye_x, eye_y), (0.082, 0.038), 0.3), 0.3 * colour),
        (eye, 0.4 * colour + 70),
        (eye * oval(side, y, (eye_x, eye_y), (0.036, 0.036)), u(10, 50) * u(0.7, 1.2, 3)),
        (
            oval(side, y - 1.6 * (side - 0.2) ** 2, (0.2, eye_y - u(0.085, 0.11)), (0.115, u(0.014, 0.028)), 0.4),
            hair_colour,
        ),
        (oval(x, y, (0, mouth_y), (u(0.13, 0.17), u(0.035, 0.055)), 0.25), colour * [0.78, 0.58, 0.62]),
        (oval(x, y, (0, mouth_y), (0.15, 0.01), 0.6), 0.25 * colour),
    ]
    if rng.random() < 0.2:
        beard = outline * (1 - oval(x, y, (0, -0.15), (0.6, u(0.36, 0.5)), 0.1)) * (y > 0) * u(0.4, 0.85)
        features.insert(0, (beard, hair_colour * hair_texture))
    if rng.random() < 0.2:
        rim = oval(side, y, (eye_x, eye_y), (0.15, 0.1), 0.06) - oval(side, y, (eye_x, eye_y), (0.137, 0.087), 0.06)
        features.append((rim, u(15, 70) * np.ones(3)))
    for mask, feature_colour in features:
        _paint(canvas, mask, feature_colour)
        skin = skin * (1 - mask)
    head = np.maximum(outline, hair)
    return Face(
        cv2.GaussianBlur(canvas.clip(2, 250), (0, 0), 0.6), np.maximum(skin, 0.5 * neck * (1 - head)), head, x, y
    )


def skin_likeness(rgb: Array, cheeks: Array) -> Array:
    """From 0 to 1: how nearly each pixel has the cheeks' hue, and is bright enough to be no hair or shadow."""
    hue = rgb / (cv2.transform(rgb, np.ones((1, 3)))[..., None] + 1) - cheeks / (cheeks.sum() + 1)
    distance = cv2.transform(hue * hue, np.ones((1, 3)))
    return np.exp(-distance / 0.06**2) * (2.5 * rgb[..., 1] / (cheeks[1] + 1) - 0.8).clip(0, 1)


@lru_cache(256)
def _face_box(path: Path) -> tuple[float, float, float]:
    image = read_image(path).astype(np.float32)
    scale = 320 / max(image.shape)
    grey = cv2.resize(image[..., 1], None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA).astype(np.uint8)
    found = HaarDetector()(grey, 40, confirming=False)
    if len(found) == 0:
        raise VitamonError(f"{path}: no face found in this portrait")
    return tuple((found[0] / scale).tolist())


def _photographed(path: Path, x: Array, y: Array) -> tuple[Array, Array]:
    """The photograph at the given places of its face, and the colour of its cheeks."""
    centre_x, centre_y, side = _face_box(path)
    blur = max(0.3, 0.4 * side * float(x[0, 1] - x[0, 0]))
    image = cv2.GaussianBlur(read_image(path).astype(np.float32), (0, 0), blur)
    rgb = cv2.remap(image, centre_x + x * side, centre_y + y * side, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return rgb, np.median(rgb[oval(np.abs(x), y, (0.2, 0.08), (0.1, 0.08)) > 0.5], axis=0)


def portrait_tone(path: Path) -> str:
    """The tone whose green is nearest that of the cheeks in a photograph."""
    _, cheeks = _photographed(path, *face_grid(32, 32, 32, (16, 16)))
    return min(SKIN_TONES, key=lambda tone: abs(np.log(SKIN_TONES[tone].rgb[1] / (cheeks[1] + 1))))


def portrait_face(path: Path, x: Array, y: Array, tone: str | None) -> Face:
    """The face in a photograph, its skin recoloured to the given tone, if any."""
    rgb, cheeks = _photographed(path, x, y)
    skin, head = skin_likeness(rgb, cheeks), oval(x, y, (0, -0.05), (0.56, 0.78), 0.08)
    if tone:
        rgb = rgb * (1 + oval(x, y, (0, 0.1), (0.55, 0.95))[..., None] * (SKIN_TONES[tone].rgb / (cheeks + 1) - 1))
    return Face(rgb.clip(2, 250).astype(np.float32), skin * oval(x, y, (0, 0.1), (0.45, 0.75)), head, x, y)
