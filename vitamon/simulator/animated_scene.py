"""A photograph brought to life: it moves, blinks and speaks as someone in real footage did, lit from the side."""

from collections.abc import Iterator
from dataclasses import replace

import cv2
import numpy as np
from numpy.random import Generator

from vitamon.records import Array
from vitamon.signal.filters import centred_mean
from vitamon.simulator.acting import SPAN, Acting, to_and_fro
from vitamon.simulator.face_scene import Layer, Shot, blood_layers, blood_supply, displacements, handheld, rendered
from vitamon.simulator.faces import Face, mottle, oval
from vitamon.simulator.noise import drift, log_uniform, wobble

_RIGID_FIELDS = 8  # of `displacements`: the head's four, then the camera's
_FURTHEST = 0.25  # face sides that the head may stray, so that it stays in a small frame


def dressed(rng: Generator, face: Face) -> tuple[Face, Array]:
    """Before another wall, and perhaps with a fringe or glasses; and where lenses can glint."""
    x, y, u = face.x, face.y, rng.uniform
    wall = np.exp(u(-1.2, 0.1) + 0.12 * rng.standard_normal(3) + u(0.05, 0.4) * mottle(rng, face.rgb.shape, 2) * 0.4)
    wall = wall * np.exp(u(0, 0.4) * np.sign(mottle(rng, x.shape, 5)))[..., None]
    rgb, skin = face.rgb * (wall + (1 - wall) * face.head[..., None]), face.skin
    covers, lenses = [], np.zeros_like(x)
    if rng.random() < 0.2:
        strands = mottle(rng, x.shape, 30)
        fringe = ((u(-0.4, -0.2) + u(-0.4, 0.4) * x + 0.04 * strands - y) / 0.05).clip(0, 1) * face.head
        covers.append((fringe, u(15, 130) * np.array([1, u(0.7, 0.9), u(0.45, 0.8)]) * (1 + 0.2 * strands[..., None])))
    if rng.random() < 0.25:
        lenses = oval(np.abs(x), y, (0.19, -0.1), (0.15, 0.11), 0.05)
        rim = oval(np.abs(x), y, (0.19, -0.1), (0.15 + u(0.008, 0.025), 0.125), 0.05) - lenses
        covers.append((rim.clip(0), u(10, 110) * np.ones(3)))
    for mask, colour in covers:
        rgb, skin = rgb + mask[..., None] * (colour - rgb), skin * (1 - mask)
    return replace(face, rgb=rgb.astype(np.float32), skin=skin), lenses


def _played(rng: Generator, acting: Acting, rate_hz: float, time_s: Array) -> tuple[Array, Array, Array]:
    """The amounts of head motion, flow and ratio at each time, from barely moving to livelier than the original."""
    position = time_s * rate_hz * log_uniform(rng, 0.5, 1.2)
    path = centred_mean(to_and_fro(rng, acting.unrest, rate_hz, int(position[-1]) + 2).astype(float), 5)
    at = np.interp(position, np.arange(len(path)), path)
    head, flow, ratio = (
        np.column_stack([np.interp(at, np.arange(len(column)), column) for column in amounts.T])
        for amounts in (acting.head, acting.flow_amounts, acting.ratio_amounts)
    )
    liveliness = log_uniform(rng, 0.15, 1.3)
    head = head - head.mean(axis=0)
    head *= min(liveliness, _FURTHEST / (np.abs(head).max() + 1e-9))
    return head, flow * liveliness, ratio * liveliness ** rng.uniform(0.4, 1)


def _side_light(rng: Generator, face: Face) -> tuple[Array, Array, Array]:
    """(height, width, 3) light on the head from a room and one lamp, and its change with yaw and with pitch."""
    across, down = (face.x / 0.5).clip(-0.95, 0.95), (face.y / 0.85).clip(-0.8, 0.8)
    depth = np.sqrt((1 - across**2 - down**2).clip(0.03))
    azimuth, height, share = rng.uniform(-1.4, 1.4), rng.uniform(-0.7, 0.2), rng.uniform(0.1, 0.8)
    warmth = rng.normal(0, 0.15) * np.array([1, 0, -1.3]) + rng.normal(0, 0.03, 3)

    def light(yaw: float, pitch: float) -> Array:
        facing = across * np.sin(azimuth - yaw) + depth * np.cos(azimuth - yaw) + down * (height - pitch)
        lamp = np.logaddexp(0, 6 * facing)[..., None] / 6 * np.exp(warmth)
        return 1 + face.head[..., None] * share * (1.2 * lamp - 1)

    step = 0.05
    return light(0, 0), (light(step, 0) - light(0, 0)) / step, (light(0, step) - light(0, 0)) / step


def animated_pictures(rng: Generator, face: Face, acting: Acting, rate_hz: float, shot: Shot) -> Iterator[Array]:
    """As `footage_pictures`. `rate_hz` is that of the acting's frames."""
    perfusion, pulse, shaken, time_s, gains, glow = shot
    face, lenses = dressed(rng, face)
    x, y, count = face.x, face.y, len(time_s)
    frame_hz, side_px = (count - 1) / time_s[-1], 1 / float(x[0, 1] - x[0, 0])
    head, flow, ratio = _played(rng, acting, rate_hz, time_s)
    mirror = rng.choice([-1, 1])

    def on_face(field: Array) -> Array:
        across, down = ((place / SPAN + 0.5) * len(field) - 0.5 for place in (mirror * x, y))
        maps = across.astype(np.float32), down.astype(np.float32)
        return cv2.remap(np.asarray(field), *maps, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)

    inside = oval(x, y, (0, 0.03), (0.5, 0.68), 0.15)
    flows = np.array([on_face(field) * inside[..., None] * [mirror, 1] for field in acting.flows], np.float32)
    # The middle of a turning face outruns its outline, by a third of a side for each radian.
    middle = oval(x, y, (0, 0), (0.25, 0.25)) > 0.5
    yaw, pitch = 3 * (flow @ flows[:, middle].mean(axis=1)).T + 0.3 * (head[:, :2] * [mirror, 1]).T
    head = head * [mirror, 1, 1, mirror] + 0.002 * drift(rng, count, frame_hz, 0.1, 1.6, (4,))
    head[:, 1] += log_uniform(rng, 5e-4, 4e-3) * wobble(rng, time_s, rng.uniform(0.17, 0.35), 0.15)
    head[:, :2] += np.interp(time_s - rng.uniform(-0.1, 0.2), pulse.time_s, pulse.value)[:, None] * rng.normal(
        0, 5e-4, 2
    )

    light, by_yaw, by_pitch = _side_light(rng, face)
    lit = face.rgb * light
    gloss = np.dstack([face.skin * np.abs(mottle(rng, x.shape, 7))] * 3)
    glint = np.dstack([lenses * mottle(rng, x.shape, 14).clip(0)] * 3) * rng.uniform(0.7, 1.2, 3)
    layers: list[Layer] = [
        (lit, np.ones(count)),
        *blood_layers(rng, lit, face.skin * blood_supply(rng, x, y), y, perfusion, pulse, time_s),
        (face.rgb * by_yaw, yaw),
        (face.rgb * by_pitch, pitch),
        (gloss, rng.uniform(0, 10) + rng.normal(0, 30) * yaw + rng.normal(0, 40) * pitch),
        (glint, rng.uniform(0, 50) * (1 + np.sin(25 * yaw + 40 * pitch + rng.uniform(0, 6)))),
        (lit * face.head[..., None] * (np.abs(glow).mean(axis=0) / (np.abs(glow).mean() + 1e-12)), glow.mean(axis=1)),
        *(
            (lit * (on_face(field) * inside)[..., None], amount)
            for field, amount in zip(acting.ratios, ratio.T, strict=True)
        ),
    ]
    fields = np.vstack([displacements(face)[:_RIGID_FIELDS], flows.reshape(len(flows), -1) * np.float32(side_px)])
    return rendered(layers, fields, np.column_stack([head, handheld(rng, count, frame_hz) * shaken, flow]), gains)
