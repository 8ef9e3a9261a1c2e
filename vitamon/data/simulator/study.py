"""A simulated study on disk: videos, ECGs, true beat times and a manifest."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator, default_rng
from tqdm import tqdm

from vitamon.data.cache import Cache, digest
from vitamon.data.simulator.camera import Camera, any_camera
from vitamon.data.simulator.ecg import electrocardiogram
from vitamon.data.simulator.face_scene import MOTIONS
from vitamon.data.simulator.faces import SKIN_TONES
from vitamon.data.simulator.finger_scene import HANDLINGS
from vitamon.data.simulator.noise import log_uniform
from vitamon.data.simulator.recording import Person, Setting, draw_person, film
from vitamon.data.simulator.rhythm import read_rhythm
from vitamon.errors import VitamonError, reading
from vitamon.io.atomic import new_file, write_text
from vitamon.io.manifest import SCHEMA, read_manifest
from vitamon.io.parallel import parallel_map
from vitamon.io.stills import image_files
from vitamon.io.stored import write_csv
from vitamon.records import Array, Recording

# Part of the cache key: raise it with any change to what the simulator draws.
VERSION = 1
CONDITIONS = {
    **{f"L{level}": Setting("still", lux) for level, lux in enumerate((150, 250, 380, 600, 1000), 1)},
    **{f"M{kind}": Setting(motion) for kind, motion in enumerate(MOTIONS[1:], 1)},
    **{f"finger-{handling}": Setting(handling, camera=Camera(160, 120, 30)) for handling in HANDLINGS},
    "stress": Setting(stressed=True),
    "photo": Setting(alive=False),
    "photo-waved": Setting("waved", alive=False),
    "photo-flicker": Setting(alive=False, flicker=0.01),
}
VARIED = ("varied", "varied-photo")
# Near the paper's mix of 22 light yellow, 6 dark brown and 2 fair.
PAPER_TONES = ("medium", "light", "medium", "brown", "medium")


@dataclass(frozen=True)
class Cohort:
    """Who is filmed, and how. People take `tones` in turn; different seeds give different people.

    The condition `varied` draws the person, the setting and the camera from far wider ranges, for
    training; `varied-photo` is a photograph in such a setting, waved about or in flickering light.
    `camera` overrides fields of `Camera`. `rmssd_ms` spreads people evenly over a range of variability.
    `clock_error_s` puts the ECG's clock off by half to
    all of that, and up to 0.2 % fast or slow.
    """

    people: int = 4
    conditions: Sequence[str] = ("L3",)
    sessions: int = 1
    duration_s: float = 30.0
    seed: int = 0
    tones: Sequence[str] = PAPER_TONES
    camera: Mapping[str, Any] = field(default_factory=dict)
    rate_bpm: float | None = None
    rmssd_ms: Sequence[float] | None = None
    clock_error_s: float = 0.0
    portraits: str | None = None
    rhythms: str | None = None
    rhythm_rate_hz: float = 250.0

    def __post_init__(self) -> None:
        for what, given, known in (
            ("condition", self.conditions, [*CONDITIONS, *VARIED]),
            ("skin tone", self.tones, list(SKIN_TONES)),
            ("camera setting", list(self.camera), list(asdict(Camera()))),
        ):
            if unknown := [name for name in given if name not in known]:
                raise VitamonError(f"unknown {what} '{unknown[0]}'; choose from {', '.join(known)}")
        camera = Camera(**self.camera)
        for holds, rule in (
            (min(self.people, self.sessions, len(self.conditions), len(self.tones)) >= 1, "at least one recording"),
            (2 <= self.duration_s <= 7200, "a duration of 2 to 7200 s"),
            (self.seed >= 0, "a seed of 0 or more"),
            (self.rate_bpm is None or 30 <= self.rate_bpm <= 220, "a heart rate of 30 to 220 bpm"),
            (all(0 <= value <= 300 for value in self.rmssd_ms or ()), "an RMSSD of 0 to 300 ms"),
            (5 <= camera.fps <= 240, "a frame rate of 5 to 240"),
            (all(64 <= n <= 2048 and n % 2 == 0 for n in (camera.width, camera.height)), "even sides of 64 to 2048"),
        ):
            if not holds:
                raise VitamonError(f"the simulator needs {rule}")


def _varied_setting(rng: Generator, condition: str) -> Setting:
    camera, kind = any_camera(rng), rng.random()
    lux = log_uniform(rng, 100, 1200)
    if condition == "varied-photo":
        small = replace(camera, width=128, height=128, face_share=rng.uniform(0.45, 0.6))
        flicker = log_uniform(rng, 0.002, 0.05) * (kind < 0.45)
        return Setting("waved" if kind > 0.4 else "still", lux, False, flicker, small)
    if kind < 0.08:
        small = replace(camera, width=96, height=64, fps=max(camera.fps, 24), grey=False)
        return Setting(str(rng.choice(HANDLINGS)), lux, camera=small)
    if kind < 0.18:
        flicker = log_uniform(rng, 0.002, 0.05) * (rng.random() < 0.4)
        return Setting(
            str(rng.choice(["still", "waved", "handheld"], p=[0.5, 0.35, 0.15])), lux, False, flicker, camera
        )
    flicker = log_uniform(rng, 0.001, 0.006) * (rng.random() < 0.03)
    return Setting(str(rng.choice(MOTIONS, p=[0.52, 0.18, 0.15, 0.15])), lux, True, flicker, camera)


def _outside_files(cohort: Cohort) -> tuple[list[Path], list[Path]]:
    portraits = image_files(Path(cohort.portraits)) if cohort.portraits else []
    if not cohort.rhythms:
        return portraits, []
    with reading(cohort.rhythms, "a folder of rhythms"):
        rhythms = sorted(f for f in Path(cohort.rhythms).iterdir() if f.suffix.lower() in (".txt", ".csv", ".tsv"))
    if not rhythms:
        raise VitamonError(f"{cohort.rhythms}: the folder holds no .txt, .csv or .tsv files")
    return portraits, rhythms


def _person(cohort: Cohort, index: int, varied: bool) -> Person:
    rng = default_rng([cohort.seed, index])
    person = draw_person(rng, cohort.tones[index % len(cohort.tones)], varied)
    if cohort.rate_bpm:
        rmssd_ms = person.heart.rmssd_ms * (person.heart.rate_bpm / cohort.rate_bpm) ** 1.5
        person = replace(person, heart=replace(person.heart, rate_bpm=cohort.rate_bpm, rmssd_ms=rmssd_ms))
    if cohort.rmssd_ms:
        rmssd_ms = float(np.linspace(cohort.rmssd_ms[0], cohort.rmssd_ms[-1], cohort.people)[index])
        person = replace(person, heart=replace(person.heart, rmssd_ms=rmssd_ms))
    portraits, rhythms = _outside_files(cohort)
    return replace(
        person,
        portrait=portraits[index % len(portraits)] if portraits else None,
        intervals_s=read_rhythm(rhythms[rng.integers(len(rhythms))], cohort.rhythm_rate_hz) if rhythms else None,
    )


def _write_columns(path: Path, columns: Mapping[str, Array]) -> None:
    rows = (",".join(f"{value:.4f}" for value in row) for row in np.column_stack(list(columns.values())).tolist())
    write_text(path, "\n".join([",".join(columns), *rows, ""]))


def _make(cohort: Cohort, folder: Path, job: tuple[int, str, int]) -> dict[str, Any]:
    """One manifest row, and its files unless they are there already."""
    index, condition, session = job
    rng = default_rng([cohort.seed, index, session, *condition.encode()])
    person = _person(cohort, index, condition in VARIED)
    setting = _varied_setting(rng, condition) if condition in VARIED else CONDITIONS[condition]
    setting = replace(setting, camera=replace(setting.camera, **cohort.camera))
    subject = f"sim{cohort.seed}-{index:03d}"
    stem = f"{subject}_{condition}_{session}"
    video, ecg = folder / f"{stem}.mp4", folder / f"{stem}_ecg.csv"
    if not video.exists():
        with new_file(video) as staging, reading(video, "a video with these camera settings"):
            r_peaks_s = film(rng, person, setting, cohort.duration_s, staging)
            if setting.alive:
                offset_s = cohort.clock_error_s * rng.uniform(0.5, 1) * rng.choice([-1, 1])
                speed = 1 + rng.uniform(-0.002, 0.002) * (cohort.clock_error_s > 0)
                time_s, millivolts = electrocardiogram(rng, r_peaks_s * speed - offset_s, cohort.duration_s)
                _write_columns(ecg, {"time_s": time_s, "ecg_mv": millivolts})
                inside = (r_peaks_s >= 0) & (r_peaks_s < cohort.duration_s)
                _write_columns(folder / f"{stem}_beats.csv", {"beat_s": r_peaks_s[inside]})
    return {
        "subject": subject,
        "session": f"{condition}-{session}",
        "condition": condition if condition not in VARIED else setting.action if setting.alive else "photo",
        "skin_tone": person.tone,
        "input": video.name,
        "reference": ecg.name if setting.alive else "none",
        "offset_s": "auto" if cohort.clock_error_s else 0,
        "pulse_lag_s": None if cohort.clock_error_s else round(person.shape.arrival_s, 4),
        "simulated": "true",
        "schema": SCHEMA,
    }


def write_study(cohort: Cohort, folder: Path, workers: int | None = None, name: str = "manifest.csv") -> Path:
    """Film the cohort into `folder`, going on from any videos there, and return the manifest."""
    jobs = [
        (index, condition, session)
        for index in range(cohort.people)
        for condition in cohort.conditions
        for session in range(1, cohort.sessions + 1)
    ]
    rows = parallel_map(partial(_make, cohort, folder), jobs, workers)
    write_csv(folder / name, tqdm(rows, "simulating", len(jobs), unit="video", disable=None))
    return folder / name


def cached_study(cache: Cache, workers: int | None, **settings: Any) -> list[Recording]:
    """The recordings of a cohort, filmed into the cache on first use. A larger cohort adds to a smaller."""
    cohort = Cohort(**{name: value for name, value in settings.items() if value is not None})
    outside = [[cache.content_key(file) for file in files] for files in _outside_files(cohort)]
    look = {**asdict(cohort), **dict.fromkeys(("people", "conditions", "sessions", "portraits", "rhythms"))}
    look["rmssd_ms"] = cohort.rmssd_ms and [*cohort.rmssd_ms, cohort.people]
    folder = cache.root / "simulated" / digest(VERSION, look, outside)
    manifest = folder / f"{digest(cohort.people, cohort.conditions, cohort.sessions)}.csv"
    if not manifest.exists():
        write_study(cohort, folder, workers, manifest.name)
    return read_manifest(manifest, [])
