"""The conditions that a cohort can be filmed in: fixed ones by name, and ones that are drawn anew each time."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from vitamon.simulator.camera import Camera, any_camera, home_camera
from vitamon.simulator.face_scene import MOTIONS, SIGNATURE
from vitamon.simulator.faces import SKIN_TONES
from vitamon.simulator.finger_scene import HANDLINGS
from vitamon.simulator.noise import log_uniform
from vitamon.simulator.recording import Person, Setting

FIXED = {
    **{f"L{level}": Setting("still", lux) for level, lux in enumerate((150, 250, 380, 600, 1000), 1)},
    **{f"M{kind}": Setting(motion) for kind, motion in enumerate(MOTIONS[1:], 1)},
    **{f"finger-{handling}": Setting(handling, camera=Camera(160, 120, 30)) for handling in HANDLINGS},
    "R1": Setting("vehicle", 600),
    "R2": Setting("speaking", 40),
    "exercise": Setting("cycling"),
    "stress": Setting(stressed=True),
    "photo": Setting(alive=False),
    "photo-waved": Setting("waved", alive=False),
    "photo-flicker": Setting(alive=False, flicker=0.01),
}
VARIED = ("varied", "varied-photo")
CONDITIONS = (*FIXED, *VARIED, "home", "mixed")
# RMS of light skin's green. Where green and POS agree on a rate in real footage, it is 0.07 to 0.29 % after the codec.
REAL_PULSE = (0.001, 0.004)
# What `mixed` is made of. `plain` is a face as simpler simulators draw it, and `wall` has no skin at all.
MIX = {"lifelike": 0.68, "varied": 0.12, "plain": 0.05, "photo": 0.07, "finger": 0.06, "wall": 0.02}
_VARIED_HANDLINGS = HANDLINGS[:4]


def varied_setting(rng: Generator, condition: str) -> Setting:
    camera, kind = any_camera(rng), rng.random()
    lux = log_uniform(rng, 100, 1200)
    if condition == "varied-photo":
        small = replace(camera, width=128, height=128, face_share=rng.uniform(0.45, 0.6))
        flicker = log_uniform(rng, 0.002, 0.05) * (kind < 0.45)
        return Setting("waved" if kind > 0.4 else "still", lux, False, flicker, small)
    if kind < 0.08:
        small = replace(camera, width=96, height=64, fps=max(camera.fps, 24), grey=False)
        return Setting(str(rng.choice(_VARIED_HANDLINGS)), lux, camera=small)
    if kind < 0.18:
        flicker = log_uniform(rng, 0.002, 0.05) * (rng.random() < 0.4)
        return Setting(
            str(rng.choice(["still", "waved", "handheld"], p=[0.5, 0.35, 0.15])), lux, False, flicker, camera
        )
    flicker = log_uniform(rng, 0.001, 0.006) * (rng.random() < 0.03)
    return Setting(str(rng.choice(MOTIONS, p=[0.52, 0.18, 0.15, 0.15])), lux, True, flicker, camera)


def _with_pulse(rng: Generator, person: Person, strength: tuple[float, float]) -> Person:
    size = log_uniform(rng, *strength) * SKIN_TONES[person.tone].pulse_share
    return replace(person, perfusion=replace(person.perfusion, strength=size))


def at_home(rng: Generator, person: Person) -> tuple[Person, Setting]:
    """A pulse of real size, in ordinary light, before an ordinary camera."""
    action = "handheld" if rng.random() < 0.2 else "still"
    return _with_pulse(rng, person, REAL_PULSE), Setting(action, log_uniform(rng, 200, 800), camera=home_camera(rng))


def _small(rng: Generator, camera: Camera) -> Camera:
    """A tight frame, to film many; it keeps its share of the bits or, for the hardest cases, half of that."""
    side = int(rng.choice([128, 160, 192, 224], p=[0.3, 0.4, 0.2, 0.1]))
    share = side**2 / (camera.width * camera.height) * rng.uniform(0.5, 1.2)
    kind = rng.random()
    return replace(
        camera,
        width=side,
        height=side,
        face_share=rng.uniform(0.4, 0.6) if rng.random() < 0.9 else 44 / side,
        fps=float(rng.choice([12, 15, 20, 24, 25, 30], p=[0.02, 0.2, 0.05, 0.08, 0.15, 0.5])),
        codec="libx264" if kind < 0.87 else "mpeg4" if kind < 0.93 else "mjpeg",
        bitrate_mbit=(camera.bitrate_mbit or 0) * share if 0.15 < kind < 0.87 else None,
        quality=int(rng.integers(1, 21)),
        key_interval_s=float(rng.choice([0.4, 0.5, 0.8, 1, 1, 1, 1.2, 2, 2, 4, 8, 17])),
        jitter_s=rng.choice([0, 0.002, 0.005]),
        dropped=rng.choice([0, 0.003, 0.03]),
        duplicated=rng.choice([0, 0.02, 0.2], p=[0.85, 0.1, 0.05]),
        grey=rng.random() < 0.015,
    )


def _plain(rng: Generator, person: Person, camera: Camera) -> tuple[Person, Setting]:
    """A smooth, large and regular pulse of any likely colour, on a face that hardly moves."""
    signature = SIGNATURE * [rng.uniform(0, 1.6), 1, rng.uniform(0, 1.3)]
    perfusion = replace(person.perfusion, strength=log_uniform(rng, 0.001, 0.025), signature=signature)
    person = replace(
        person,
        heart=replace(person.heart, rate_bpm=log_uniform(rng, 40, 195), rmssd_ms=log_uniform(rng, 0.3, 20)),
        shape=replace(person.shape, family="sine" if rng.random() < 0.5 else "stretched"),
        perfusion=perfusion,
    )
    calm = replace(camera, hunting=0, denoise=0, exposure_steps_per_s=0, noise=log_uniform(rng, 0.3, 2))
    return person, Setting("frozen", 600, camera=calm)


def mixed(rng: Generator, kind: str, person: Person) -> tuple[Person, Setting]:
    """One of `MIX`, for training."""
    camera, lux = _small(rng, home_camera(rng)), log_uniform(rng, 100, 1200)
    flicker = log_uniform(rng, 0.001, 0.04) * (rng.random() < 0.5)
    lens = replace(camera, width=96, height=64, fps=30, grey=False, bars=rng.uniform(0.2, 0.6) * (rng.random() < 0.2))
    match kind:
        case "varied":
            return person, varied_setting(rng, kind)
        case "plain":
            return _plain(rng, person, camera)
        case "photo":
            return person, Setting(str(rng.choice(["waved", "frozen"], p=[0.6, 0.4])), lux, False, flicker, camera)
        case "finger":
            return person, Setting(str(rng.choice([*HANDLINGS, "orange"])), lux, camera=lens)
        case "wall":
            return person, Setting("wall", lux, False, flicker, lens)
    alive = rng.random() > 0.12
    return _with_pulse(rng, person, (0.7 * REAL_PULSE[0], 2 * REAL_PULSE[1])), Setting(
        "handheld" if rng.random() < 0.2 else "still",
        lux,
        alive,
        flicker * (0.15 * (rng.random() < 0.15) if alive else rng.random() < 0.7),
        camera,
        glow=log_uniform(rng, 0.001, 0.02) * (rng.random() < 0.15),
    )


def rhythmic_photo(rng: Generator) -> Setting:
    """A photograph in a small frame that is waved about, flickers, or is seen in rhythmic light."""
    camera = replace(any_camera(rng), width=128, height=128, face_share=0.55, fps=float(rng.choice([15, 15, 30])))
    kind = rng.choice(["waved", "flickering", "rhythmic"], p=[0.25, 0.25, 0.5])
    action = "waved" if kind == "waved" else str(rng.choice(["frozen", "still"]))
    flicker = log_uniform(rng, 0.002, 0.05) * (kind == "flickering")
    return Setting(action, log_uniform(rng, 100, 1200), False, flicker, camera, rhythmic=kind == "rhythmic")


def mixed_kind(rng: Generator) -> str:
    return str(rng.choice(list(MIX), p=np.array(list(MIX.values()))))
