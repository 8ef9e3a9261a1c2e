"""The design of the VitaMon paper's stress study, with simulated faces: each person sits, and then does sums."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.random import Generator, default_rng
from tqdm import tqdm

from vitamon.errors import VitamonError
from vitamon.io.atomic import new_file
from vitamon.io.formats.stored import write_csv
from vitamon.io.manifest import SCHEMA
from vitamon.io.parallel import parallel_map
from vitamon.records import Array
from vitamon.simulator.camera import Camera
from vitamon.simulator.ecg import electrocardiogram
from vitamon.simulator.recording import Person, Setting, draw_person, film
from vitamon.simulator.rhythm import MARGIN_S, beat_times, read_rhythm, under_stress
from vitamon.simulator.study import PAPER_TONES, write_columns

CONDITIONS = ("sitting", "maths")
# With this camera, beats are timed about as well as in the light noise of `benchmark hrv`.
_SETTING = Setting(camera=Camera(width=160, height=128, face_share=0.62, noise=3.8))
_SEED = 7003  # with which no training or calibration seed starts


@dataclass(frozen=True)
class StressStudy:
    """`rhythms` is a folder of `NAME_sitting.txt` and `NAME_maths.txt`, of which the last `people` are taken.

    Without it the hearts are made up too. `condition_s` is the most that a condition lasts.
    """

    people: int = 12
    condition_s: float = 120.0
    rhythms: Path | None = None
    rhythm_rate_hz: float = 250.0
    seed: int = 0

    def subjects(self) -> list[str]:
        if self.people < 1 or not 10 <= self.condition_s <= 3600 or self.seed < 0:
            raise VitamonError("the stress study needs a person, 10 to 3600 s for a condition, and a seed of 0 or more")
        if self.rhythms is None:
            return [f"p{number + 1:02d}" for number in range(self.people)]
        having = [{path.name.rpartition("_")[0] for path in self.rhythms.glob(f"*_{name}.txt")} for name in CONDITIONS]
        if len(names := sorted(set.intersection(*having))) < self.people:
            raise VitamonError(
                f"{self.rhythms}: {len(names)} people have both NAME_sitting.txt and NAME_maths.txt there, "
                f"and {self.people} are needed"
            )
        return names[-self.people :]


def _intervals_s(design: StressStudy, rng: Generator, person: Person, subject: str, condition: str) -> Array:
    if design.rhythms:
        intervals_s = read_rhythm(design.rhythms / f"{subject}_{condition}.txt", design.rhythm_rate_hz)
    else:
        heart = person.heart if condition == CONDITIONS[0] else under_stress(person.heart)
        intervals_s = np.diff(beat_times(rng, heart, design.condition_s))
    return intervals_s[np.cumsum(intervals_s) <= design.condition_s]


def _film(design: StressStudy, folder: Path, job: tuple[int, str]) -> tuple[dict[str, object], list[float]]:
    """The person's row of the manifest, and when each condition ends."""
    index, subject = job
    rng = default_rng([_SEED, design.seed, index])
    person = draw_person(rng, PAPER_TONES[index % len(PAPER_TONES)])
    first, second = (_intervals_s(design, rng, person, subject, condition) for condition in CONDITIONS)
    ends_s = np.cumsum([first.sum(), second.sum()]).round(1)
    before, after = (np.full(round(MARGIN_S / edge_s) + 2, edge_s) for edge_s in (first[0], second[-1]))
    r_peaks_s = np.cumsum(np.r_[0, before, first, second, after]) - before.sum()
    video, ecg = Path("videos", f"{subject}.mp4"), Path("ecg", f"{subject}.csv")
    with new_file(folder / video) as staging:
        film(rng, person, _SETTING, ends_s[-1], staging, r_peaks_s)
    time_s, millivolts = electrocardiogram(rng, r_peaks_s, ends_s[-1])
    write_columns(folder / ecg, {"time_s": time_s, "ecg_mv": millivolts})
    row = {"subject": subject, "input": video.as_posix(), "reference": ecg.as_posix(), "skin_tone": person.tone}
    return {**row, "pulse_lag_s": round(person.shape.arrival_s, 4), "simulated": "true", "schema": SCHEMA}, [*ends_s]


def write_stress_study(design: StressStudy, folder: Path, workers: int | None = None) -> Path:
    """Write `videos`, `ecg`, `events.csv` and the manifest, and return that."""
    jobs = [*enumerate(design.subjects())]
    filmed = [*tqdm(parallel_map(partial(_film, design, folder), jobs, workers), "simulating", len(jobs), disable=None)]
    events = [
        {"subject": row["subject"], "condition": condition, "start_s": start_s, "end_s": end_s}
        for row, ends_s in filmed
        for condition, start_s, end_s in zip(CONDITIONS, [0.0, *ends_s], ends_s, strict=False)
    ]
    write_csv(folder / "events.csv", events)
    write_csv(folder / "manifest.csv", (row for row, _ in filmed))
    return folder / "manifest.csv"
