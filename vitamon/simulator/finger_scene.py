"""A fingertip on the lens, lit by the flash."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from vitamon.records import Array, Curve
from vitamon.simulator.faces import face_grid, mottle, oval
from vitamon.simulator.noise import bursts, drift, log_uniform, steps

HANDLINGS = ("steady", "pressure", "saturated", "intermittent", "orange")


def covering(rng: Generator, time_s: Array) -> Array:
    """BayesHeart's intermittent covering, as a mask: on for 5 to 10 s, then off for 1 to 3 s."""
    cycles = int(time_s[-1] / 6) + 1
    edges_s = np.cumsum(np.column_stack([rng.uniform(5, 10, cycles), rng.uniform(1, 3, cycles)]))
    return np.searchsorted(edges_s, time_s) % 2 == 0


def finger_pictures(
    rng: Generator, size: tuple[int, int], pulse: Curve, handling: str, time_s: Array, gains: Array
) -> Iterator[Array]:
    """(height, width, 3) light reaching the sensor at each time; `size` is width and height."""
    count, rate_hz = len(time_s), (len(time_s) - 1) / time_s[-1]
    x, y = face_grid(*size, max(size), (rng.uniform(0, size[0]), rng.uniform(0, size[1])))
    glow = np.exp(-rng.uniform(0.2, 0.9) * (x * x + y * y))[..., None]
    if handling == "saturated":
        # Red is clipped over most of the frame, and the colour correction drives blue below zero.
        colour = np.array([rng.uniform(330, 520), rng.choice([-12, rng.uniform(15, 60)]), -15])
        glow = glow ** (1 if colour[1] > 0 else 0.9 / -np.log(glow.min()))
    elif handling == "orange":
        # White balance has lifted green and blue, and the flash lights one side.
        colour, glow = rng.uniform(170, 290) * np.array([1, rng.uniform(0.4, 0.7), rng.uniform(0.1, 0.4)]), glow**2
    else:
        colour = np.array([rng.uniform(150, 260), rng.uniform(0, 50), rng.uniform(0, 25)])
    finger = (glow * colour).astype(np.float32)
    room = 120 + 25 * mottle(rng, finger.shape, 5) + 50 * np.sign(mottle(rng, x.shape, 6))[..., None]
    room *= 1 - 0.6 * oval(x, y, (0, 0), (0.2, 0.3), 0.02)[..., None]

    covered = covering(rng, time_s) if handling == "intermittent" else np.ones(count, bool)
    since_s = time_s - np.maximum.accumulate(np.where(covered, 0, time_s))
    pressure = 0.006 * drift(rng, count, rate_hz, 0.1, 1.5)
    pressure += rng.normal(0, 0.12) * np.exp(-since_s / 0.3) * np.cos(9 * since_s)
    squeeze = np.ones(count)
    if handling == "pressure":
        pressure += 0.05 * bursts(rng, time_s, 0.12, (0.3, 1.2)) * drift(rng, count, rate_hz, 0.6, 2)
        pressure += 0.03 * steps(rng, time_s, 0.1)
        squeeze = np.exp(0.5 * drift(rng, count, rate_hz, 0.05, 2))
    depth = log_uniform(rng, 0.003, 0.015) * np.array([1, rng.uniform(1, 4), rng.uniform(0.3, 2)])
    volume = squeeze * np.interp(time_s, pulse.time_s, pulse.value)
    light = (gains * np.exp(pressure[:, None] * [1, 1.6, 1.3] - volume[:, None] * depth)).astype(np.float32)
    for index in range(count):
        yield finger * light[index] if covered[index] else np.roll(room, index, axis=1) * gains[index]


def wall_pictures(rng: Generator, size: tuple[int, int], gains: Array) -> Iterator[Array]:
    """A bare wall, from cold grey to the colour of skin."""
    colour = rng.uniform(60, 210) * np.exp(rng.uniform(-0.1, 0.35) * np.array([0.5, -0.4, -1.2]))
    wall = (colour * (1 + rng.uniform(0, 0.08) * mottle(rng, size[::-1], 3))[..., None]).astype(np.float32)
    return (wall * gain for gain in gains)
