"""One simulated recording: a person, a setting and a camera, filmed to a video file."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.random import Generator

from vitamon.records import Array, Curve
from vitamon.simulator import camera as cameras
from vitamon.simulator.animated_scene import animated_pictures
from vitamon.simulator.breathing import Breathing, breathed
from vitamon.simulator.face_scene import JAW_TO_FOREHEAD_S, RIDES, SIGNATURE, Perfusion, Shot, face_pictures
from vitamon.simulator.faces import SKIN_TONES, drawn_face, face_grid, portrait_face, portrait_tone
from vitamon.simulator.finger_scene import HANDLINGS, finger_pictures, wall_pictures
from vitamon.simulator.footage_scene import footage_pictures
from vitamon.simulator.noise import drift, flicker, log_uniform, steps
from vitamon.simulator.pulse import PulseShape, blood_volume, draw_shape
from vitamon.simulator.rhythm import (
    Heart,
    any_heart,
    beat_times,
    exercise_beat_times,
    recorded_beat_times,
    resting_heart,
    under_stress,
)
from vitamon.simulator.rhythmic_light import through_rhythmic_light
from vitamon.simulator.takes import Take


@dataclass(frozen=True)
class Person:
    """What stays the same from one of a person's recordings to the next.

    With a `take` they are its footage, and with a `portrait` too, that photograph moving as the take does.
    """

    look_seed: int
    tone: str
    heart: Heart
    shape: PulseShape
    perfusion: Perfusion
    portrait: Path | None = None
    intervals_s: Array | None = None
    take: Take | None = None


@dataclass(frozen=True)
class Setting:
    """`action` is `waved`, `frozen`, `wall`, or one of `MOTIONS`, `RIDES` and `HANDLINGS`.

    Without `alive` the camera sees a photograph. `flicker` is the RMS pulsing of the light, and `glow`
    that of a screen on the face. With `rhythmic`, shade sweeps over the picture or the focus hunts, at a heart's rate.
    Known `breathing` moves a made-up rhythm, the pulse, and a drawn head and shoulders.
    """

    action: str = "still"
    lux: float = 380.0
    alive: bool = True
    flicker: float = 0.0
    camera: cameras.Camera = field(default_factory=cameras.Camera)
    stressed: bool = False
    glow: float = 0.0
    rhythmic: bool = False
    breathing: Breathing | None = None


def draw_person(rng: Generator, tone: str, varied: bool = False) -> Person:
    """A person at rest or, with `varied`, anyone in any state."""
    strength = log_uniform(rng, 0.002, 0.012) if varied else log_uniform(rng, 0.003, 0.0055)
    perfusion = Perfusion(
        strength * SKIN_TONES[tone].pulse_share,
        SIGNATURE * np.exp(rng.normal(0, 0.25 if varied else 0.12, 3) * [1, 0, 1]),
        rng.normal(JAW_TO_FOREHEAD_S, 0.015 if varied else 0.006),
    )
    heart = any_heart(rng) if varied else resting_heart(rng)
    return Person(int(rng.integers(2**31)), tone, heart, draw_shape(rng, varied), perfusion)


def _face_pictures(
    rng: Generator, person: Person, setting: Setting, pulse: Curve, time_s: Array, gains: Array, pulsing: Array
) -> Iterator[Array]:
    camera, take = setting.camera, person.take
    side_px = min(camera.width, camera.height) * camera.face_share * rng.uniform(0.9, 1.1)
    centre = (camera.width * rng.uniform(0.46, 0.54), camera.height * rng.uniform(0.45, 0.53))
    x, y = face_grid(camera.width, camera.height, side_px, centre)
    if take is None:
        if person.portrait is None:
            face = drawn_face(np.random.default_rng(person.look_seed), x, y, person.tone)
        else:
            face = portrait_face(person.portrait, x, y, person.tone)
        return face_pictures(rng, face, person.perfusion, pulse, setting.action, time_s, gains, setting.breathing)
    # A pulsing lamp may be nearer the face than the wall, and a screen lights the face alone.
    screen = drift(rng, len(time_s), camera.fps, 0.2, 1.5) + steps(rng, time_s, 0.3)
    glow = pulsing * rng.uniform(-0.3, 1) + setting.glow * screen[:, None] * rng.uniform(0.5, 1.5, 3)
    shot = Shot(person.perfusion, pulse, setting.action in ("handheld", *RIDES), time_s, gains, glow)
    if person.portrait is None:
        return footage_pictures(rng, take, (camera.width, camera.height), side_px, person.tone, shot)
    face = portrait_face(person.portrait, x, y, None if portrait_tone(person.portrait) == person.tone else person.tone)
    return animated_pictures(rng, face, take.acting, take.rate_hz, shot)


def _r_peaks_s(rng: Generator, person: Person, setting: Setting, duration_s: float) -> Array:
    if setting.action == "cycling":
        return exercise_beat_times(rng, person.heart, duration_s)
    if person.intervals_s is None:
        heart = under_stress(person.heart) if setting.stressed else person.heart
        return beat_times(rng, heart, duration_s, setting.breathing)
    return recorded_beat_times(rng, person.intervals_s, duration_s)


def film(
    rng: Generator, person: Person, setting: Setting, duration_s: float, path: Path, r_peaks_s: Array | None = None
) -> Array:
    """Write the video, and return the R-peak times, given or drawn, which reach a little beyond both its ends."""
    camera = setting.camera
    r_peaks_s = _r_peaks_s(rng, person, setting, duration_s) if r_peaks_s is None else r_peaks_s
    pulse = blood_volume(rng, person.shape, r_peaks_s)
    pulse = breathed(pulse, setting.breathing) if setting.breathing else pulse
    if not setting.alive:
        r_peaks_s, pulse = np.empty(0), Curve(pulse.time_s, 0 * pulse.value)
    time_s = cameras.frame_times(rng, camera, duration_s)
    gains = cameras.exposure(rng, camera, time_s)
    pulsing = setting.flicker * flicker(rng, time_s)[:, None] * rng.normal(1, 0.1, 3)
    gains *= 1 + pulsing
    if setting.action == "vehicle":
        gains *= cameras.passing_shade(rng, time_s)
    size = (camera.width, camera.height)
    if setting.action in HANDLINGS:
        pictures = finger_pictures(rng, size, pulse, setting.action, time_s, gains)
    elif setting.action == "wall":
        pictures = wall_pictures(rng, size, gains)
    else:
        # Auto-exposure makes up for most, not all, of a change in light.
        gains *= min(1.05, (setting.lux / 600) ** 0.2) * rng.uniform(0.9, 1.08) * rng.uniform(0.93, 1.07, 3)
        pictures = _face_pictures(rng, person, setting, pulse, time_s, gains, pulsing)
    if setting.rhythmic:
        pictures = through_rhythmic_light(rng, pictures, size, time_s)
    cameras.encode(path, camera, time_s, cameras.through_sensor(rng, camera, pictures, setting.lux))
    return r_peaks_s
