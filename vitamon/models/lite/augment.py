"""Making each window of a recording differ from the last one drawn from it.

A picture is (samples, 3, pixels) and its cues (samples, 8), both changed in place. Gaps stay zeros.
"""

from dataclasses import dataclass, replace

import cv2
import numpy as np
from numpy.random import Generator

from vitamon.methods.lite.layout import PIXELS, RATE_HZ
from vitamon.records import Array
from vitamon.simulator.face_scene import SIGNATURE, blood_supply
from vitamon.simulator.faces import face_grid, oval, skin_likeness
from vitamon.simulator.interference import face_noise, key_frames
from vitamon.simulator.noise import drift, log_uniform
from vitamon.simulator.pulse import Pulsation, blood_volume, draw_shape
from vitamon.simulator.real_pulses import RealPulses
from vitamon.simulator.rhythm import Heart, any_heart, beat_times
from vitamon.simulator.rhythmic_light import rhythmic_turns
from vitamon.vision.cues import BACKGROUND, KEY, POSE
from vitamon.vision.views import PIXELS_PX

_X, _Y = face_grid(PIXELS_PX, PIXELS_PX, PIXELS_PX, ((PIXELS_PX - 1) / 2,) * 2)
_CHEEKS = oval(np.abs(_X), _Y, (0.2, 0.08), (0.1, 0.1)) > 0.5
_MIRRORED_POSE = np.array([-1, 1, 1, -1], np.float32)
_USUAL_SKIN = np.array([150, 110, 90])
_PULSE_SIZES, _PLAIN_PULSE_SIZES = (4e-4, 5e-3), (1e-3, 2.5e-2)  # RMS, as a share of green
_LIVELY_RMSSD_MS, _LIVELY_IRREGULAR = (45, 150), 0.2


@dataclass(frozen=True)
class LiteAugmentation:
    """The share of windows that get each change.

    `speed` plays one faster or slower, and `fresh_pulse` gives a pulse to a face that had none. Of fresh pulses,
    `plain_pulse` are as simpler simulators draw them: large, smooth and of any likely colour. Of all drawn hearts,
    `lively_heart` vary far more than most. `rhythmic_light` falls on faces without a pulse. Of all drawn pulses,
    `real_pulse` are made of the recorded beats in `pulses`. Of traces, `recorded_trace` are pieces of those records as
    they are, and `one_channel` are cut down to a single colour.
    """

    speed: float = 0.65
    fresh_pulse: float = 0.6
    plain_pulse: float = 0.0
    lively_heart: float = 0.0
    rhythmic_light: float = 0.0
    real_pulse: float = 0.0
    recorded_trace: float = 0.0
    one_channel: float = 0.0
    pulses: RealPulses | None = None


def happens(rng: Generator, share: float) -> bool:
    return share > 0 and rng.random() < share


def lively_heart(rng: Generator) -> Heart:
    heart = any_heart(rng)
    rmssd_ms = min(log_uniform(rng, *_LIVELY_RMSSD_MS) * (70 / heart.rate_bpm) ** 1.5, 9000 / heart.rate_bpm)
    return replace(heart, rmssd_ms=rmssd_ms, irregular=happens(rng, _LIVELY_IRREGULAR) and heart.rate_bpm < 140)


def real_pulsation(
    rng: Generator, heart: Heart | None, duration_s: float, augmentation: LiteAugmentation | None
) -> Pulsation | None:
    """None for the share of pulses that are drawn."""
    if augmentation and augmentation.pulses and happens(rng, augmentation.real_pulse):
        return augmentation.pulses.pulsation(rng, heart or any_heart(rng), duration_s)
    return None


def _square(picture: Array) -> Array:
    return picture.reshape(len(picture), 3, PIXELS_PX, PIXELS_PX)


def _skin(picture: Array) -> Array:
    """(20, 20) how like the cheeks each pixel is."""
    rgb = np.ascontiguousarray(_square(picture)[::16].mean(axis=0).transpose(1, 2, 0))
    return skin_likeness(rgb, np.median(rgb[_CHEEKS], axis=0)) * oval(_X, _Y, (0, 0.1), (0.46, 0.8))


def supply_map(rng: Generator, picture: Array) -> Array:
    """(pixels,) how much of a pulse each would show."""
    return (_skin(picture) * blood_supply(rng, _X, _Y)).ravel().astype(np.float32)


def fresh_pulse(rng: Generator, length: int, augmentation: LiteAugmentation) -> tuple[Array, Array]:
    """(length, 3) the share of each colour that blood takes, and the times at which it rises."""
    time_s, shape = np.arange(length) / RATE_HZ, draw_shape(rng, varied=True)
    heart = lively_heart(rng) if happens(rng, augmentation.lively_heart) else any_heart(rng)
    signature, size = SIGNATURE * np.exp(rng.normal(0, 0.25, 3)), log_uniform(rng, *_PULSE_SIZES)
    # A codec keeps more of the pulse's brightness than of its colour.
    signature += rng.uniform(0, 0.8) * (rng.random() < 0.4) * (0.8 - signature)
    vasomotion = rng.uniform(0.5, 2) * drift(rng, length, RATE_HZ, 0.1, 1.5)
    pulse = real_pulsation(rng, heart, time_s[-1], augmentation)
    if happens(rng, augmentation.plain_pulse):
        heart = Heart(log_uniform(rng, 40, 195), log_uniform(rng, 0.3, 20))
        shape, vasomotion = replace(shape, family="sine" if rng.random() < 0.6 else "stretched"), 0 * vasomotion
        signature = SIGNATURE * np.array([rng.uniform(-0.6, 1.6), 1, rng.uniform(-0.5, 1.3)]).clip(0)
        size, pulse = log_uniform(rng, *_PLAIN_PULSE_SIZES), None
    if pulse is None:
        peaks_s = beat_times(rng, heart, time_s[-1])
        pulse = Pulsation(blood_volume(rng, shape, peaks_s), peaks_s, shape.arrival_s)
    volume = np.interp(time_s, pulse.volume.time_s, pulse.volume.value) + vasomotion
    return (size * volume[:, None] * signature).astype(np.float32), pulse.r_peaks_s + pulse.arrival_s


def with_fresh_pulse(rng: Generator, picture: Array, augmentation: LiteAugmentation) -> Array:
    """Put a pulse into a face that has none, so that its noise meets new beats each time; returns their times."""
    taken, beats_s = fresh_pulse(rng, len(picture), augmentation)
    # A jolt in real noise can be a thousand times its pulse, and no more than all the light can be taken.
    picture *= np.maximum(1 - taken[:, :, None] * supply_map(rng, picture), 0)
    return beats_s


def in_rhythmic_light(rng: Generator, picture: Array, cues: Array) -> None:
    """Grey light that keeps a heart's rate and sweeps over the picture, or edges that sharpen and blur with it."""
    turns = rhythmic_turns(rng, len(picture), RATE_HZ)
    sharpness, tint = rng.choice([1, rng.uniform(1, 5)]), rng.normal(1, rng.uniform(0, 0.1), 3)

    def light(lead: Array) -> Array:
        return 2 * np.abs(np.cos(np.pi * (turns[:, None] + lead.ravel()))) ** (2 * sharpness)

    if rng.random() < 0.3:
        still = _square(picture)[::16].mean(axis=0) + 8
        edges = np.array([cv2.blur(plane, (3, 3)) / plane - 1 for plane in still]).reshape(3, -1)
        picture *= 1 + log_uniform(rng, 0.02, 0.3) * light(np.zeros(1))[..., None] * edges
        cues[1:, POSE] += np.diff(light(np.zeros(1)), axis=0) * rng.normal(0, 1, 4)
        return
    depth, (across, down) = log_uniform(rng, 0.002, 0.05), rng.normal(0, log_uniform(rng, 0.05, 1), 2)
    picture *= 1 - depth * light(across * _X + down * _Y)[:, None] * tint[:, None]
    behind = np.diff(light(rng.random(1)), axis=0) * tint * log_uniform(rng, 0.03, 1)
    cues[1:, BACKGROUND] -= 1000 * depth * behind
    cues[1:, POSE] += np.diff(light(rng.random(1)), axis=0) * rng.normal(0, 30 * depth, 4)


def landing(rng: Generator, seen: Array, size: float, rate_hz: float = RATE_HZ) -> Array:
    """(samples, 3) the ringing and settling that follows whenever skin comes into view, in log units."""
    number = np.arange(len(seen))
    since_s = (number - np.maximum.accumulate(np.where(seen, 0, number)))[:, None] / rate_hz
    ringing = np.exp(-since_s / log_uniform(rng, 0.12, 0.6)) * np.cos(rng.uniform(3, 16) * since_s + rng.normal(0, 0.7))
    settling = np.exp(-since_s / log_uniform(rng, 0.15, 1.5))
    colour = np.array([1, 1.5, 1.2]) * rng.normal(1, 0.25, (2, 3))
    return size * (rng.normal() * ringing * colour[0] + 0.5 * rng.normal() * settling * colour[1])


def shared_noise(rng: Generator, time_s: Array, face: bool) -> Array:
    """(samples, 3) in log units: more of what the trace simulator knows, for all pixels alike."""
    noise = np.zeros((len(time_s), 3))
    if face and rng.random() < 0.25:
        noise += face_noise(rng, time_s, _USUAL_SKIN, 1)[:, 0] * log_uniform(rng, 1e-4, 8e-4)
    if rng.random() < 0.12:
        noise += key_frames(rng, time_s) * log_uniform(rng, 2e-4, 1.5e-3)
    return noise


def relit(rng: Generator, picture: Array, cues: Array, face: bool) -> None:
    """Other colours, more noise, and perhaps a start that has to settle."""
    seen = picture[:, 0].max(axis=1) > 0
    if np.ptp(picture[seen.argmax()].mean(axis=1)) < 0.5:
        return
    light = shared_noise(rng, np.arange(len(picture)) / RATE_HZ, face)
    if rng.random() < 0.2:
        light += landing(rng, seen, log_uniform(rng, 0.003, 0.05 if face else 0.2))
    cues[:, BACKGROUND] += 1000 * np.diff(light, axis=0, prepend=light[:1]) * cues[:, BACKGROUND].any() * rng.random()
    light += np.log(rng.uniform(0.7, 1.2)) + rng.normal(0, 0.07, 3)
    picture *= np.exp(light).astype(np.float32)[:, :, None]


def reframed(rng: Generator, picture: Array, cues: Array, face: bool) -> Array:
    """Mirrored, with cues or part of the picture missing, or cut down to a patch of skin or to one colour."""
    if rng.random() < 0.5:
        picture = _square(picture)[..., ::-1].reshape(picture.shape)
        cues[:, POSE] *= _MIRRORED_POSE
    cues[:, BACKGROUND] *= rng.random() > 0.15
    cues[:, KEY] *= rng.random() > 0.15
    kind = rng.random()
    if kind < 0.1:
        cues[:] = 0
        weights = (_skin(picture).ravel() + rng.uniform(0.01, 0.5) if face else np.ones(PIXELS)).astype(np.float32)
        return picture @ (weights / weights.sum())[:, None]
    if kind < 0.14 and face:
        cues[:, POSE] = cues[:, BACKGROUND] = 0
        size, (top, left) = int(rng.integers(5, 10)), rng.integers(1, 10, 2)
        zoom = cv2.resize(np.eye(size, dtype=np.float32), (size, PIXELS_PX), interpolation=cv2.INTER_LINEAR)
        return (zoom @ _square(picture)[..., top : top + size, left : left + size] @ zoom.T).reshape(picture.shape)
    if kind < 0.22:
        angle = rng.integers(4) * np.pi / 2
        picture *= (_X * np.cos(angle) + _Y * np.sin(angle) < rng.uniform(0, 0.3)).ravel()
    return picture
