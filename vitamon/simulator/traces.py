"""Colour traces made directly, a thousand times faster than filming them."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from vitamon.records import Array, Clip, Curve, Source
from vitamon.simulator.face_scene import JAW_TO_FOREHEAD_S, SIGNATURE
from vitamon.simulator.faces import SKIN_TONES
from vitamon.simulator.interference import face_noise, finger_noise, impostor, key_frames
from vitamon.simulator.noise import drift, event_times, log_uniform
from vitamon.simulator.pulse import Pulsation, blood_volume, draw_shape
from vitamon.simulator.rhythm import Heart, any_heart, beat_times

_RATES_HZ = {
    "face": ([10, 12, 15, 20, 24, 25, 30, 60], [0.03, 0.03, 0.36, 0.08, 0.04, 0.07, 0.35, 0.04]),
    "fingertip": ([10, 15, 20, 24, 25, 30, 60], [0.02, 0.08, 0.05, 0.05, 0.05, 0.7, 0.05]),
}


@dataclass(frozen=True)
class Trace:
    """The pulse rises fastest `arrival_s` after each R-peak, on average. No R-peaks means no pulse."""

    clip: Clip
    r_peaks_s: Array
    arrival_s: float


def _face(rng: Generator, time_s: Array, pulse: Curve, regions: int, alive: bool, noise: float) -> Array:
    count, rate_hz = len(time_s), (len(time_s) - 1) / time_s[-1]
    tone = list(SKIN_TONES.values())[rng.integers(len(SKIN_TONES))][0]
    colour = np.array(tone) * log_uniform(rng, 0.4, 1.1) * np.exp(rng.normal(0, 0.12, 3))
    size = log_uniform(rng, 0.0004, 0.008) if rng.random() < 0.93 else log_uniform(rng, 0.005, 0.02)
    signature = SIGNATURE * np.exp(rng.normal(0, 0.3, 3) * [1, 0, 1])
    if rng.random() < 0.12:  # a codec has kept little but brightness
        signature += rng.uniform(0.3, 0.95) * (signature @ [0.3, 0.59, 0.11] * colour[1] / colour - signature)
    supply = rng.uniform(0.5, 1.3, regions) * np.where(rng.random(regions) < 0.2, rng.uniform(0, 0.2), 1)
    delays_s = JAW_TO_FOREHEAD_S * rng.uniform(-0.6, 0.6, regions) * (regions > 1)
    volume = np.interp(time_s[:, None] - delays_s, pulse.time_s, pulse.value) * (supply if regions > 1 else 1)
    volume *= np.exp(rng.uniform(0, 0.3) * drift(rng, count, rate_hz, 0.05, 2))[:, None]
    volume += log_uniform(rng, 0.3, 3) * drift(rng, count, rate_hz, rng.uniform(0.05, 0.25), 1.7)[:, None]
    change = face_noise(rng, time_s, colour, regions) * noise - alive * volume[..., None] * signature
    if alive and rng.random() < 0.4:  # the head's recoil shades the face, out of step with the blood
        recoil = np.interp(time_s - rng.uniform(-0.15, 0.3), pulse.time_s, pulse.value)
        change += recoil[:, None, None] * rng.normal(0, 0.3, (regions, 1))
    change *= size
    if rng.random() < (0.06 if alive else 0.6):
        change += impostor(rng, time_s, regions) * (
            size * log_uniform(rng, 0.3, 4) if alive else log_uniform(rng, 0.001, 0.08)
        )
    rgb = colour * np.exp(rng.normal(0, 0.2, (regions, 1)) + change.clip(-1, 1))
    return np.repeat(rgb @ [[0.3], [0.59], [0.11]], 3, axis=2) if rng.random() < 0.03 else rgb


def _finger(rng: Generator, time_s: Array, pulse: Curve, regions: int, alive: bool, noise: float) -> Array:
    count, rate_hz = len(time_s), (len(time_s) - 1) / time_s[-1]
    size = log_uniform(rng, 0.0012, 0.04)
    lit_through = rng.random() < 0.8
    if lit_through:
        colour = np.array([rng.uniform(60, 290), rng.uniform(-30, 90), rng.uniform(-35, 60)])
        depth = np.array([1, log_uniform(rng, 0.4, 8), log_uniform(rng, 0.2, 3) * rng.choice([-1, 1], p=[0.25, 0.75])])
        depth[1] *= -0.2 if rng.random() < 0.06 and colour[0] < 240 else 1
    else:  # white balance or fixed gains have evened the channels out
        colour = log_uniform(rng, 30, 180) * np.exp(rng.normal(0, 0.3, 3))
        size, depth = max(size, 0.006), np.exp(rng.normal(0, 0.4, 3))
    # Each colour reaches its own depth in the finger, and sees the wave a little sooner or later.
    volume = np.interp(time_s[:, None] - rng.normal(0, 0.007, 3), pulse.time_s, pulse.value)
    volume *= np.exp(rng.uniform(0, 0.5) * drift(rng, count, rate_hz, 0.06, 2))[:, None]
    if rng.random() < 0.25:  # auto-exposure chases the pulse
        chase = np.exp(-np.arange(int(2 * rate_hz)) / rate_hz / log_uniform(rng, 0.15, 1))
        volume -= rng.uniform(0.3, 1) * np.convolve(volume[:, 0], chase / chase.sum())[:count, None]
    change = size * (finger_noise(rng, time_s, depth, regions) * noise - alive * (volume * depth)[:, None])
    if not (alive or lit_through) and rng.random() < 0.8:
        change += impostor(rng, time_s, regions) * log_uniform(rng, 0.002, 0.08)
    level = colour + np.maximum(np.abs(colour), 12) * np.expm1(
        (rng.normal(0, 0.15, (regions, 1)) * (regions > 1) + change).clip(-1.5, 1)
    )
    # A frame's pixels clip one by one, so its mean bends toward 0 and 255.
    knee = log_uniform(rng, 1, 10)
    rgb = knee * (np.logaddexp(0, level / knee) - np.logaddexp(0, (level - 255) / knee))
    rgb += rng.standard_normal(rgb.shape) * log_uniform(rng, 0.002, 0.05) * np.minimum(1, np.minimum(rgb, 255 - rgb))
    if rng.random() < 0.15:
        rgb += key_frames(rng, time_s)[:, None] * log_uniform(rng, 0.02, 0.3) * (rgb > 1)
    return rgb


def _faults(rng: Generator, time_s: Array, rgb: Array, rate_hz: float) -> tuple[Array, Array]:
    """Duplicated and dropped frames, late stamps, gaps and rounding."""
    count = len(time_s)
    if rng.random() < 0.12:
        fresh = rng.random(count) > log_uniform(rng, 0.01, 0.3)
        rgb = rgb[np.maximum.accumulate(np.where(fresh, np.arange(count), 0))]
    if rng.random() < 0.25:
        late_s = np.minimum(rng.gamma(rng.uniform(1, 3), log_uniform(rng, 0.001, 0.009), count), 2 / rate_hz)
        time_s = np.maximum.accumulate(time_s + late_s - late_s.mean()) + 1e-4 * np.arange(count) / count
    rgb = np.round(rgb, rng.choice([4, 2, 1], p=[0.85, 0.13, 0.02]))
    for start_s in event_times(rng, time_s[-1], 0.15) if rng.random() < 0.08 else ():
        rgb[(time_s > start_s) & (time_s < start_s + log_uniform(rng, 0.2, 3))] = np.nan
    kept = rng.random(count) > rng.choice([0, 0.005, 0.03, 0.12], p=[0.5, 0.25, 0.2, 0.05])
    return time_s[kept], rgb[kept]


def simulate_trace(
    rng: Generator,
    source: Source,
    duration_s: float,
    *,
    regions: int = 1,
    alive: bool = True,
    heart: Heart | None = None,
    rate_hz: float | None = None,
    noise: float | None = None,
    faults: bool = True,
    pulse: Pulsation | None = None,
) -> Trace:
    """A random trace. `noise` scales all interference against the pulse: 0.1 is clean, 2 nearly hopeless.

    A given `pulse` takes the place of the drawn heart and wave.
    """
    rates_hz, shares = _RATES_HZ[source]
    rate_hz = rate_hz or rng.choice(rates_hz, p=shares) * rng.choice([1, rng.uniform(0.97, 1.03)])
    count = round(duration_s * rate_hz)
    time_s = (np.arange(count) + rng.uniform(-1, 1, count) * rng.choice([0, 0.05, 0.3], p=[0.6, 0.3, 0.1])) / rate_hz
    time_s -= time_s[0]
    if pulse is None:
        shape = draw_shape(rng, varied=heart is None)
        r_peaks_s = beat_times(rng, heart or any_heart(rng), duration_s)
        pulse = Pulsation(blood_volume(rng, shape, r_peaks_s), r_peaks_s, shape.arrival_s)
    if noise is None:
        noise = log_uniform(rng, 0.03, 0.4) if rng.random() < 0.25 else log_uniform(rng, 0.3, 2.0)
    rgb = (_face if source == "face" else _finger)(rng, time_s, pulse.volume, regions, alive, noise).clip(0, 255)
    if faults:
        time_s, rgb = _faults(rng, time_s, rgb, rate_hz)
    clip = Clip(time_s, rgb.astype(np.float32), source)
    return Trace(clip, pulse.r_peaks_s if alive else np.empty(0), pulse.arrival_s)
