"""A simulated study on disk: videos, ECGs, true beat times and a manifest."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import default_rng
from tqdm import tqdm

from vitamon.data.cache import Cache, digest
from vitamon.data.code_key import code_key
from vitamon.errors import VitamonError, reading
from vitamon.io.atomic import new_file, write_text
from vitamon.io.formats.stored import write_csv
from vitamon.io.manifest import SCHEMA, read_manifest
from vitamon.io.parallel import parallel_map
from vitamon.records import Array, Recording
from vitamon.simulator import conditions
from vitamon.simulator.camera import Camera
from vitamon.simulator.casting import Cast, portrait_owner, prepare_footage, read_cast
from vitamon.simulator.conditions import CONDITIONS, FIXED, VARIED
from vitamon.simulator.ecg import electrocardiogram
from vitamon.simulator.face_scene import MOTIONS, RIDES
from vitamon.simulator.faces import SKIN_TONES, portrait_tone
from vitamon.simulator.recording import Person, Setting, draw_person, film
from vitamon.simulator.rhythm import read_rhythm
from vitamon.simulator.takes import load_take

# Near the paper's mix of 22 light yellow, 6 dark brown and 2 fair.
PAPER_TONES = ("medium", "light", "medium", "brown", "medium")
_REAL_RHYTHM_SHARE = 0.25  # of the condition `mixed`, whose other hearts are faster, slower and less regular


@dataclass(frozen=True)
class Cohort:
    """Who is filmed, and how. People take `tones` in turn; different seeds give different people.

    The condition `varied` draws the person, the setting and the camera from far wider ranges, for
    training; `varied-photo` is a photograph in such a setting, waved about or in flickering light.
    `home` and `mixed` are in `conditions`. With `footage` the faces are those in a folder of videos, less the people
    `without` or `only` those named; with `portraits` too, every other one is a photograph that moves as they do.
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
    footage: str | None = None
    only: Sequence[str] = ()
    without: Sequence[str] = ()

    def __post_init__(self) -> None:
        for what, given, known in (
            ("condition", self.conditions, CONDITIONS),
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
            (camera.bitrate_mbit is None or 0.01 <= camera.bitrate_mbit <= 500, "a bit rate of 0.01 to 500 Mbit/s"),
            (5 <= camera.fps <= 240, "a frame rate of 5 to 240"),
            (all(64 <= n <= 2048 and n % 2 == 0 for n in (camera.width, camera.height)), "even sides of 64 to 2048"),
        ):
            if not holds:
                raise VitamonError(f"the simulator needs {rule}")

    def cast(self) -> Cast:
        return read_cast(self.portraits, self.rhythms, self.footage, self.only, self.without)


def _person(cohort: Cohort, cast: Cast, index: int, condition: str) -> Person:
    rng = default_rng([cohort.seed, index])
    person = draw_person(rng, cohort.tones[index % len(cohort.tones)], condition in (*VARIED, "mixed"))
    if cohort.rate_bpm:
        rmssd_ms = person.heart.rmssd_ms * (person.heart.rate_bpm / cohort.rate_bpm) ** 1.5
        person = replace(person, heart=replace(person.heart, rate_bpm=cohort.rate_bpm, rmssd_ms=rmssd_ms))
    if cohort.rmssd_ms:
        rmssd_ms = float(np.linspace(cohort.rmssd_ms[0], cohort.rmssd_ms[-1], cohort.people)[index])
        person = replace(person, heart=replace(person.heart, rmssd_ms=rmssd_ms))
    if not cast.rhythms or (condition == "mixed" and rng.random() > _REAL_RHYTHM_SHARE):
        return person
    rhythm = cast.rhythms[rng.integers(len(cast.rhythms))]
    return replace(person, intervals_s=read_rhythm(rhythm, cohort.rhythm_rate_hz))


def _with_face(
    cohort: Cohort, cast: Cast, cache: Cache, index: int, person: Person, moving: bool
) -> tuple[Person, str]:
    """The person with a real face, if the cohort has any; and whose face it is, if several recordings may share it."""
    if not cast.footage:
        return replace(person, portrait=cast.portraits[index % len(cast.portraits)] if cast.portraits else None), ""
    rng = default_rng([cohort.seed, index, 1])
    names = list(cast.footage)
    # Each round of the people starts one further on, so that nobody is always given the same tone.
    turn = index // (1 + bool(cast.portraits))
    name = names[(turn + turn // np.lcm(len(names), len(cohort.tones))) % len(names)]
    take = load_take(cast.footage[name][rng.integers(len(cast.footage[name]))], cache) if moving else None
    if not cast.portraits or (moving and index % 2 == 0):
        return replace(person, take=take), name if moving else ""
    portrait = cast.portraits[rng.integers(len(cast.portraits))]
    # Skin is darkened to the tone in turn, but never lightened.
    tone = max(person.tone, portrait_tone(portrait), key=list(SKIN_TONES).index)
    return replace(person, portrait=portrait, take=take, tone=tone), portrait_owner(portrait)


def _staged(
    cohort: Cohort, cast: Cast, cache: Cache, rng: np.random.Generator, index: int, condition: str
) -> tuple[Person, Setting, str, str]:
    """Who is filmed and how, whose face it is, and the manifest's name for the condition."""
    person, owner = _person(cohort, cast, index, condition), ""
    if condition == "mixed":
        kind = conditions.mixed_kind(rng)
        if kind == "lifelike" or (kind in ("plain", "photo") and rng.random() < 0.7):
            person, owner = _with_face(cohort, cast, cache, index, person, kind == "lifelike")
        return *conditions.mixed(rng, kind, person), owner, kind
    if condition == "home":
        person, owner = _with_face(cohort, cast, cache, index, person, True)
        return *conditions.at_home(rng, person), owner, condition
    setting = conditions.varied_setting(rng, condition) if condition in VARIED else FIXED[condition]
    person, owner = _with_face(
        cohort, cast, cache, index, person, setting.alive and setting.action in (*MOTIONS, *RIDES)
    )
    return person, setting, owner, condition if condition in FIXED else setting.action if setting.alive else "photo"


def write_columns(path: Path, columns: Mapping[str, Array]) -> None:
    rows = (",".join(f"{value:.4f}" for value in row) for row in np.column_stack(list(columns.values())).tolist())
    write_text(path, "\n".join([",".join(columns), *rows, ""]))


def _make(cohort: Cohort, cast: Cast, cache: Cache, folder: Path, job: tuple[int, str, int]) -> dict[str, Any]:
    """One manifest row, and its files unless they are there already."""
    index, condition, session = job
    rng = default_rng([cohort.seed, index, session, *condition.encode()])
    person, setting, owner, label = _staged(cohort, cast, cache, rng, index, condition)
    fixed_quality: dict[str, Any] = {"bitrate_mbit": None} if "quality" in cohort.camera else {}
    setting = replace(setting, camera=replace(setting.camera, **{**fixed_quality, **cohort.camera}))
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
                write_columns(ecg, {"time_s": time_s, "ecg_mv": millivolts})
                inside = (r_peaks_s >= 0) & (r_peaks_s < cohort.duration_s)
                write_columns(folder / f"{stem}_beats.csv", {"beat_s": r_peaks_s[inside]})
    return {
        "subject": owner or subject,
        "session": stem if owner else f"{condition}-{session}",
        "condition": label,
        "skin_tone": person.tone,
        "input": video.name,
        "reference": ecg.name if setting.alive else "none",
        "offset_s": "auto" if cohort.clock_error_s else 0,
        "pulse_lag_s": None if cohort.clock_error_s else round(person.shape.arrival_s, 4),
        "simulated": "true",
        "schema": SCHEMA,
    }


def write_study(
    cohort: Cohort, folder: Path, workers: int | None = None, name: str = "manifest.csv", cache: Cache | None = None
) -> Path:
    """Film the cohort into `folder`, going on from any videos there, and return the manifest."""
    jobs = [
        (index, condition, session)
        for index in range(cohort.people)
        for condition in cohort.conditions
        for session in range(1, cohort.sessions + 1)
    ]
    cast, cache = cohort.cast(), cache or Cache()
    prepare_footage(cast, cache, workers)
    rows = parallel_map(partial(_make, cohort, cast, cache, folder), jobs, workers)
    write_csv(folder / name, tqdm(rows, "simulating", len(jobs), unit="video", disable=None))
    return folder / name


def cached_study(cache: Cache, workers: int | None, **settings: Any) -> list[Recording]:
    """The recordings of a cohort, filmed into the cache on first use. A larger cohort adds to a smaller."""
    cohort = Cohort(**{name: value for name, value in settings.items() if value is not None})
    cast = cohort.cast()
    outside = [[cache.content_key(file) for file in files] for files in (cast.portraits, cast.rhythms, cast.videos)]
    look = {**asdict(cohort), **dict.fromkeys(("people", "conditions", "sessions", "portraits", "rhythms"))}
    look["footage"] = {name: len(paths) for name, paths in cast.footage.items()}
    look["rmssd_ms"] = cohort.rmssd_ms and [*cohort.rmssd_ms, cohort.people]
    folder = cache.root / "simulated" / digest(code_key(__name__), look, outside)
    manifest = folder / f"{digest(cohort.people, cohort.conditions, cohort.sessions)}.csv"
    cache.mark_used(folder)
    if not manifest.exists():
        write_study(cohort, folder, workers, manifest.name, cache)
    return read_manifest(manifest, [])
