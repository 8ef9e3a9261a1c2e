"""All that a colour trace holds besides the pulse, in units of the pulse's RMS."""

import numpy as np
from numpy.random import Generator

from vitamon.records import Array
from vitamon.simulator.noise import bursts, drift, flicker, log_uniform, narrowband, steps, wobble

# How a step in Cb and in Cr moves red, green and blue.
_CHROMA = np.array([[0, -0.34, 1.77], [1.4, -0.71, 0]])


def key_frames(rng: Generator, time_s: Array) -> Array:
    """(frames, 3) a codec's error, which builds up over each group of pictures and is reset by the next."""
    length = int(rng.choice([4, 8, 10, 12, 12, 15, 20, 24, 25, 30, 30, 30, 48, 60]))
    group, place = np.divmod(np.arange(len(time_s)) + rng.integers(length), length)
    shape = np.exp(-place / (length * log_uniform(rng, 0.03, 2)))
    direction = rng.normal(0, 1) + rng.normal(0, 0.7, 2) @ _CHROMA
    if rng.random() < 0.4:  # drifting to green or to magenta, which is the pulse's own colour
        direction = rng.choice([-1.3, 1.3]) * np.array([0.3, 1, 0.6]) + rng.normal(0, 0.3, 3)
    sizes = direction * (1 + rng.normal(0, 0.3, (group[-1] + 1, 1))) + rng.normal(
        0, rng.uniform(0, 0.6), (group[-1] + 1, 3)
    )
    return 2 * (shape - shape.mean())[:, None] * sizes[group]


def impostor(rng: Generator, time_s: Array, regions: int) -> Array:
    """(frames, regions, 3) of RMS about one: a rhythm that is no pulse, from a lamp or a waving hand."""
    direction = 1 + rng.normal(0, rng.choice([0, 0.05, 0.18], p=[0.35, 0.4, 0.25]), 3)
    if rng.random() < 0.6:
        return flicker(rng, time_s)[:, None, None] * direction * np.ones((regions, 1))
    swing = wobble(rng, time_s, log_uniform(rng, 0.5, 3), rng.uniform(0, 0.15))
    swing = (swing + rng.normal(0, 0.25) * swing**2) * np.exp(0.2 * wobble(rng, time_s, 0.15, 0.3))
    return swing[:, None, None] * direction * rng.normal(0, 1, (regions, 1))


def face_noise(rng: Generator, time_s: Array, colour: Array, regions: int) -> Array:
    """(frames, regions, 3) from the sensor, the codec, the light and the head's movement."""
    count, rate_hz = len(time_s), (len(time_s) - 1) / time_s[-1]
    # A region has fewer pixels than the face, so it is noisier, some regions by far.
    local = np.exp(rng.normal(0, 0.5, (regions, 1)) * (regions > 1)) * regions**0.4
    whiteness = np.sqrt(rate_hz / 20)
    sensor = drift(rng, count, rate_hz, log_uniform(rng, 1.5, 40), 1, (regions, 3)) * local * whiteness
    noise = sensor * log_uniform(rng, 0.12, 1.1) * np.array([log_uniform(rng, 0.6, 2), 1, log_uniform(rng, 0.9, 4)])
    chroma = drift(rng, count, rate_hz, log_uniform(rng, 0.2, 4), rng.uniform(0.5, 1.5), (regions, 2))
    noise += (chroma @ _CHROMA) * (colour[1] / colour) * local * log_uniform(rng, 0.04, 0.8)

    activity = 1 + log_uniform(rng, 0.5, 8) * bursts(rng, time_s, rng.uniform(0, 0.3), (0.15, 2))
    moves = drift(rng, count, rate_hz, log_uniform(rng, 0.05, 0.7), rng.uniform(0.9, 2.2), (3,)) * activity[:, None]
    shading, gloss = 1 + rng.normal(0, 0.08, 3), colour[1] / colour
    directions = np.array(
        [
            shading * log_uniform(rng, 0.7, 12),
            gloss * log_uniform(rng, 0.2, 4),
            rng.normal(0, 1, 3) * log_uniform(rng, 0.2, 2),
        ]
    )
    noise += np.einsum("tk,rk,kc->trc", moves, 1 + rng.normal(0, 0.8, (regions, 3)) * (regions > 1), directions)

    shared = rng.standard_normal((count, 1)) * log_uniform(rng, 0.03, 1.5) * shading
    if rng.random() < 0.35:
        shared += (
            steps(rng, time_s, log_uniform(rng, 0.05, 1.2))[:, None]
            * log_uniform(rng, 0.7, 25)
            * (1 + rng.normal(0, 0.2, 3))
        )
    if rng.random() < 0.15:
        shared += steps(rng, time_s, log_uniform(rng, 0.05, 0.6))[:, None] * rng.normal(0, 3, 3) * [1, 0.3, 1]
    if rng.random() < 0.25:
        shared += key_frames(rng, time_s) * log_uniform(rng, 0.2, 1.5)
    if rng.random() < 0.15:  # mains flicker, aliased
        shared += (
            wobble(rng, time_s, rng.uniform(0.25, 0.5) * rate_hz, 0.002)[:, None]
            * log_uniform(rng, 0.2, 3)
            * rng.normal(1, 0.4, 3)
        )
    if rng.random() < 0.2:  # talking
        shared += (
            (narrowband(rng, count, rate_hz, rng.uniform(1, 4), 1) * activity)[:, None]
            * log_uniform(rng, 0.2, 2)
            * rng.normal(1, 0.2, 3)
        )
    if rng.random() < 0.3:  # blinks
        shared += (
            bursts(rng, time_s, rng.uniform(0.1, 0.6), (0.05, 0.15))[:, None]
            * rng.normal(0, 3)
            * rng.normal(1, 0.25, 3)
        )
    return noise + shared[:, None]


def finger_noise(rng: Generator, time_s: Array, depth: Array, regions: int) -> Array:
    """(frames, regions, 3) from pressure, slips, auto-exposure and the sensor; `depth` is the pulse's colour."""
    count, rate_hz = len(time_s), (len(time_s) - 1) / time_s[-1]
    # Pressing squeezes blood out, so it has nearly the pulse's own colour.
    pressing = depth * rng.normal(1, 0.25, 3)
    exposure = np.exp(rng.normal(0, 0.4, 3)) * np.abs(depth) ** rng.random()
    slow = drift(rng, count, rate_hz, log_uniform(rng, 0.05, 0.35), rng.uniform(1.3, 2.5), (2,)) * log_uniform(
        rng, 0.7, 6
    )
    shared = slow[:, :1] * pressing + 0.5 * slow[:, 1:] * exposure
    shared += wobble(rng, time_s, rng.uniform(0.12, 0.4), 0.15)[:, None] * rng.uniform(0, 1.2) * pressing
    if rng.random() < 0.55:
        slips = bursts(rng, time_s, rng.uniform(0.03, 0.25), (0.15, 1.5))
        slips *= drift(rng, count, rate_hz, log_uniform(rng, 0.3, 2.5), rng.uniform(1.5, 3))
        shared += slips[:, None] * log_uniform(rng, 1.5, 25) * pressing * rng.normal(1, 0.3, 3)
    if rng.random() < 0.45:
        shared += (
            steps(rng, time_s, log_uniform(rng, 0.05, 1.5))[:, None]
            * log_uniform(rng, 0.8, 25)
            * exposure
            * rng.normal(1, 0.5, 3)
        )
    if rng.random() < 0.2:  # auto-exposure hunting between two settings
        shared += (
            (drift(rng, count, rate_hz, log_uniform(rng, 0.2, 2), 1.5) > rng.normal())[:, None]
            * log_uniform(rng, 0.4, 4)
            * exposure
        )
    if rng.random() < 0.2:  # tremor
        shared += (
            narrowband(rng, count, rate_hz, rng.uniform(3, 11), 1.5)[:, None] * log_uniform(rng, 0.04, 0.5) * pressing
        )
    shared += rng.standard_normal((count, 1)) * log_uniform(rng, 0.01, 0.35) * exposure
    sensor = drift(rng, count, rate_hz, log_uniform(rng, 1, 40), 1, (regions, 3)) * regions**0.4
    return (
        shared[:, None] + sensor * log_uniform(rng, 0.015, 0.4) * np.exp(rng.normal(0, 0.6, 3)) * np.abs(depth) ** 0.7
    )
