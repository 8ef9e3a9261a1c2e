"""Inputs without a pulse: of kinds that training has, and of kinds that it has not."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.random import Generator

from vitamon.benchmark.impostors import IMPOSTORS
from vitamon.io.video.stills import image_files
from vitamon.methods.base import Method
from vitamon.methods.registry import load_method
from vitamon.methods.verdict import run_method
from vitamon.records import Array, Clip
from vitamon.scoring.scores import Row
from vitamon.simulator.camera import Camera, encode, exposure, frame_times, through_sensor
from vitamon.simulator.faces import SKIN_TONES, drawn_face, face_grid, mottle, portrait_face
from vitamon.simulator.noise import drift, flicker, log_uniform
from vitamon.simulator.recording import Setting, draw_person, film
from vitamon.vision.extract import load_clip, trace_clip

FAMILIAR = ("still photo", "waved photo", "photo in flickering light", "uncovered lens", "noise")
# Training and the test for a pulse have rhythmic light that was modelled on these.
LIKE_CALIBRATION = ("a fan's shadow", "rolling bands of a lamp", "hunting focus")
KINDS = (*FAMILIAR, *IMPOSTORS)
_SEED, _SECONDS = 7002, 15.0


def _room(rng: Generator, camera: Camera, time_s: Array) -> Iterator[Array]:
    """A blurred scene or a bare wall, some of them in flickering light."""
    scene = (
        rng.uniform(40, 200)
        * rng.uniform(0.7, 1.2, 3)
        * (1 + rng.uniform(0, 0.3) * mottle(rng, (camera.height, camera.width, 3), 4))
    )
    gains = exposure(rng, camera, time_s) * (1 + rng.choice([0, 0.02]) * flicker(rng, time_s)[:, None])
    return ((scene * gain).astype(np.float32) for gain in gains)


def pulseless_clip(kind: str, number: int, scratch: Path, portraits: Sequence[Path] = ()) -> Clip:
    """Half of the unfamiliar kinds' faces are `portraits`, if there are any."""
    rng = np.random.default_rng([_SEED, KINDS.index(kind), number])
    camera = Camera(
        160, 128, rng.choice([15, 30]), quality=int(rng.integers(12, 24)), key_interval_s=rng.choice([0.5, 1, 2])
    )
    time_s, video = frame_times(rng, camera, _SECONDS), scratch / "pulseless.mp4"
    if kind == "noise":
        colour = np.array([(170, 120, 100), (210, 30, 10), (120, 120, 120)][number % 3])
        noise = drift(rng, len(time_s), camera.fps, log_uniform(rng, 0.1, 30), rng.uniform(0.5, 1.5), (4,))
        return trace_clip(
            time_s, colour * (1 + log_uniform(rng, 5e-4, 0.02) * (noise[:, :3] + rng.uniform(0, 3) * noise[:, 3:]))
        )
    if kind == "uncovered lens":
        encode(video, camera, time_s, through_sensor(rng, camera, _room(rng, camera, time_s), 380))
    elif kind in IMPOSTORS:
        x, y = face_grid(camera.width, camera.height, 72, (80, 62))
        tone, photographed = list(SKIN_TONES)[number // 2 % len(SKIN_TONES)], portraits and number % 2
        face = (
            portrait_face(portraits[number // 2 % len(portraits)], x, y, None)
            if photographed
            else drawn_face(rng, x, y, tone)
        )
        lit = zip(IMPOSTORS[kind](rng, face, time_s), exposure(rng, camera, time_s), strict=True)
        pictures = ((picture * gain).astype(np.float32) for picture, gain in lit)
        encode(video, camera, time_s, through_sensor(rng, camera, pictures, 380))
    else:
        pulsing = log_uniform(rng, 0.003, 0.05) * ("flicker" in kind)
        setting = Setting("waved" if "waved" in kind else "still", alive=False, flicker=pulsing, camera=camera)
        film(rng, draw_person(rng, list(SKIN_TONES)[number % len(SKIN_TONES)]), setting, _SECONDS, video)
    return load_clip(video, wanted=["pixels", "face32"])


def _is_rated(name: str, method: Method, clip: Clip) -> bool:
    """`vitamon` takes no trace."""
    takes = name != "vitamon" or method.view in clip.views
    return takes and run_method("", name, method, clip)[0].status == "ok"


def false_alarms(model: Path | None, each: int = 20, portraits: Path | None = None) -> list[Row]:
    methods = {"vitamon-lite": load_method("vitamon-lite", model)} | {x: load_method(x) for x in ("vitamon", "pos")}
    rows, photographs = [], image_files(portraits) if portraits else []
    with tempfile.TemporaryDirectory() as scratch:
        for kind in KINDS:
            clips = [pulseless_clip(kind, number, Path(scratch), photographs) for number in range(each)]
            rated = {name: sum(_is_rated(name, m, clip) for clip in clips) for name, m in methods.items()}
            rows.append(
                {
                    "case": kind,
                    "met_in": "training"
                    if kind in FAMILIAR
                    else "calibration"
                    if kind in LIKE_CALIBRATION
                    else "neither",
                    "inputs": each,
                    **rated,
                }
            )
    return rows
