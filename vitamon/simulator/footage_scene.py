"""Real footage, with its own pulse taken out and a known one put in."""

from collections.abc import Iterator
from functools import lru_cache

import cv2
import numpy as np
from numpy.random import Generator

from vitamon.records import Array
from vitamon.simulator.acting import to_and_fro
from vitamon.simulator.face_scene import Shot, blood_supply, handheld
from vitamon.simulator.faces import SKIN_TONES, face_grid, mottle, oval
from vitamon.simulator.noise import drift
from vitamon.simulator.takes import Take
from vitamon.vision.patch import side_of

_MAP_PX, _MAP_SPAN = 48, 2.0
_REMEMBERED_FRAMES = 128
_LARGEST_ZOOM = 1.3
_DIMMEST = 0.8  # share of a tone's green below which no face is darkened


def _placing(rng: Generator, take: Take, size: tuple[int, int], side_px: float) -> Array:
    """(3, 3) from the take's pixels to the frame's: centred on the face, turned a little, and perhaps mirrored."""
    scale = min(side_px / np.median([side_of(pose) for pose in take.poses]), _LARGEST_ZOOM)
    turn = rng.normal(0, 0.04)
    linear = scale * np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]]) * [rng.choice([-1, 1]), 1]
    shift = np.array(size) * rng.uniform(0.46, 0.53, 2) - linear @ np.median(take.poses[:, :2, 2], axis=0)
    return np.vstack([np.column_stack([linear, shift]), [0, 0, 1]])


def _warped(picture: Array, matrix: Array, size: tuple[int, int]) -> Array:
    return cv2.warpAffine(picture, matrix[:2], size, flags=cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def _darkening(take: Take, tone: str) -> Array:
    """What turns light skin's colours into those of the tone; less of it for skin that is dark already."""
    wanted = np.array(SKIN_TONES[tone].rgb)
    ratio, first = wanted / SKIN_TONES["light"].rgb, take.frames[0]
    own_green = np.average(first[..., 1], weights=first[..., 3] + 1e-6)
    return ratio ** np.clip(np.log(_DIMMEST * wanted[1] / (own_green + 1)) / np.log(min(ratio[1], 0.99)), 0, 1)


def footage_pictures(
    rng: Generator, take: Take, size: tuple[int, int], side_px: float, skin_tone: str, shot: Shot
) -> Iterator[Array]:
    """(height, width, 3) light reaching the sensor at each time."""
    perfusion, pulse, shaken, time_s, gains, glow = shot
    count, frame_s = len(time_s), float(np.median(np.diff(time_s)))
    # Whole frames are played, since a blend of two is smoother than either and would pulse with the blending.
    pace = take.rate_hz * frame_s
    steps = (np.round(time_s / frame_s) * (round(pace) if pace > 0.7 else pace)).astype(int)
    numbers = to_and_fro(rng, take.acting.unrest, take.rate_hz, steps[-1] + 1)[steps]
    placing = _placing(rng, take, size, side_px)
    x, y = face_grid(_MAP_PX, _MAP_PX, _MAP_PX / _MAP_SPAN, (_MAP_PX / 2, _MAP_PX / 2))
    supply = blood_supply(rng, x, y)
    from_map = np.array([[_MAP_SPAN / _MAP_PX, 0, -_MAP_SPAN / 2], [0, _MAP_SPAN / _MAP_PX, -_MAP_SPAN / 2], [0, 0, 1]])
    # The room's lamps differ in colour, so that a head that moves changes colour too.
    room = np.exp(
        rng.uniform(0, 0.2) * mottle(rng, size[::-1], 2) + 0.03 * mottle(rng, (*size[::-1], 3), 3).transpose(2, 0, 1)
    )
    tone = (_darkening(take, skin_tone) - 1).astype(np.float32)[:, None, None]
    maps = np.dstack([supply, oval(x, y, (0, 0.1), (0.6, 0.88), 0.1)])

    @lru_cache(_REMEMBERED_FRAMES)
    def layers(number: int) -> tuple[Array, Array]:
        """(3, height, width) the frame without a pulse, and the part of it that blood changes."""
        planes = np.array(cv2.split(_warped(take.frames[number], placing, size)), np.float32)
        skin = planes[3] * np.float32(1 / 255)
        supplied, head = cv2.split(_warped(maps, placing @ take.poses[number] @ from_map, size))
        still = planes[:3] * room * (1 + head * tone)
        still *= 1 - skin * take.own_pulse[number][:, None, None]
        return still, still * (skin * supplied)

    face_y = (np.arange(size[1]) - size[1] / 2) / side_px
    delays_s = perfusion.jaw_to_forehead_s * (-face_y / 0.8).clip(-0.6, 0.6)
    volume = np.interp(time_s[:, None] - delays_s, pulse.time_s, pulse.value)
    volume += rng.uniform(0.5, 2) * drift(rng, count, 1 / frame_s, 0.1, 1.5)[:, None]
    # Each beat nudges the head, which shades it a little out of step with the blood.
    recoil = np.interp(time_s - rng.uniform(-0.1, 0.25), pulse.time_s, pulse.value)
    shading = recoil[:, None] * (rng.normal(0, 0.12) + rng.normal(0, 0.3) * face_y)
    change = perfusion.strength * (shading[:, None] - volume[:, None] * perfusion.signature[:, None]) + glow[..., None]
    shake = 0.5 * side_px * handheld(rng, count, 1 / frame_s)[:, :2] * shaken
    for number, rows, gain, (across, down) in zip(numbers, change.astype(np.float32), gains, shake, strict=True):
        still, blood = layers(number)
        picture = cv2.merge(list((still + blood * rows[..., None]) * gain[:, None, None]))
        yield _warped(picture, np.array([[1, 0, across], [0, 1, down]]), size) if shaken else picture
