"""One simulated recording: a person, a setting and a camera, filmed to a video file."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.random import Generator

from vitamon.data.simulator import camera as cameras
from vitamon.data.simulator.face_scene import JAW_TO_FOREHEAD_S, SIGNATURE, Perfusion, face_pictures
from vitamon.data.simulator.faces import SKIN_TONES, drawn_face, face_grid, portrait_face
from vitamon.data.simulator.finger_scene import HANDLINGS, finger_pictures
from vitamon.data.simulator.noise import flicker, log_uniform
from vitamon.data.simulator.pulse import PulseShape, blood_volume, draw_shape
from vitamon.data.simulator.rhythm import Heart, any_heart, beat_times, recorded_beat_times, resting_heart, under_stress
from vitamon.records import Array, Curve


@dataclass(frozen=True)
class Person:
    """What stays the same from one of a person's recordings to the next."""

    look_seed: int
    tone: str
    heart: Heart
    shape: PulseShape
    perfusion: Perfusion
    portrait: Path | None = None
    intervals_s: Array | None = None


@dataclass(frozen=True)
class Setting:
    """`action` is one of `face_scene.MOTIONS`, `waved`, or one of `finger_scene.HANDLINGS`.

    Without `alive` the camera sees a photograph. `flicker` is the RMS pulsing of the light.
    """

    action: str = "still"
    lux: float = 380.0
    alive: bool = True
    flicker: float = 0.0
    camera: cameras.Camera = field(default_factory=cameras.Camera)
    stressed: bool = False


def draw_person(rng: Generator, tone: str, varied: bool = False) -> Person:
    """A person at rest or, with `varied`, anyone in any state."""
    strength = log_uniform(rng, 0.002, 0.012) if varied else log_uniform(rng, 0.003, 0.0055)
    perfusion = Perfusion(
        strength * SKIN_TONES[tone][1],
        SIGNATURE * np.exp(rng.normal(0, 0.25 if varied else 0.12, 3) * [1, 0, 1]),
        rng.normal(JAW_TO_FOREHEAD_S, 0.015 if varied else 0.006),
    )
    heart = any_heart(rng) if varied else resting_heart(rng)
    return Person(int(rng.integers(2**31)), tone, heart, draw_shape(rng, varied), perfusion)


def film(rng: Generator, person: Person, setting: Setting, duration_s: float, path: Path) -> Array:
    """Write the video, and return the R-peak times, which reach a little beyond both its ends."""
    camera = setting.camera
    if person.intervals_s is None:
        r_peaks_s = beat_times(rng, under_stress(person.heart) if setting.stressed else person.heart, duration_s)
    else:
        r_peaks_s = recorded_beat_times(rng, person.intervals_s, duration_s)
    pulse = blood_volume(rng, person.shape, r_peaks_s)
    if not setting.alive:
        r_peaks_s, pulse = np.empty(0), Curve(pulse.time_s, 0 * pulse.value)
    time_s = cameras.frame_times(rng, camera, duration_s)
    gains = cameras.exposure(rng, camera, time_s)
    gains *= 1 + setting.flicker * flicker(rng, time_s)[:, None] * rng.normal(1, 0.1, 3)
    if setting.action in HANDLINGS:
        pictures = finger_pictures(rng, (camera.width, camera.height), pulse, setting.action, time_s, gains)
    else:
        # Auto-exposure makes up for most, not all, of a change in light.
        gains *= min(1.05, (setting.lux / 600) ** 0.2) * rng.uniform(0.9, 1.08) * rng.uniform(0.93, 1.07, 3)
        side_px = min(camera.width, camera.height) * camera.face_share * rng.uniform(0.9, 1.1)
        centre = (camera.width * rng.uniform(0.46, 0.54), camera.height * rng.uniform(0.45, 0.53))
        x, y = face_grid(camera.width, camera.height, side_px, centre)
        if person.portrait is None:
            face = drawn_face(np.random.default_rng(person.look_seed), x, y, person.tone)
        else:
            face = portrait_face(person.portrait, x, y, person.tone)
        pictures = face_pictures(rng, face, person.perfusion, pulse, setting.action, time_s, gains)
    cameras.encode(path, camera, time_s, cameras.through_sensor(rng, camera, pictures, setting.lux))
    return r_peaks_s
