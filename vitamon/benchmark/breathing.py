"""The breathing rate: finger PPGs against marked breaths, and simulated faces."""

import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from vitamon.api import Measurer
from vitamon.errors import VitamonError
from vitamon.io.parallel import parallel_map
from vitamon.io.tables.table import read_table
from vitamon.records import Array, Measurement
from vitamon.scoring.scores import Row
from vitamon.simulator.breathing import draw_breathing
from vitamon.simulator.camera import Camera
from vitamon.simulator.recording import Setting, draw_person, film
from vitamon.simulator.study import PAPER_TONES

SPAN_S = 120.0
_SEED = 7004  # with which no training or calibration seed starts
_RATES_PER_MIN, _ACTIONS = (6.0, 26.0), ("still", "still", "speaking", "handheld")
_CAMERA = Camera(width=160, height=160, face_share=0.42)


def marked_rate(breaths_s: Array, start_s: float, stop_s: float) -> float:
    inside = breaths_s[(breaths_s >= start_s) & (breaths_s <= stop_s)]
    return 60 * (len(inside) - 1) / float(np.ptp(inside))


def _row(case: str, result: Measurement, true_per_min: float) -> Row:
    low, high = result.breathing_range or (None, None)
    return {"case": case, "per_min": result.breathing_per_min, "low": low, "high": high, "true_per_min": true_per_min}


def from_finger(path: Path, measurer: Measurer, starts_s: Sequence[float]) -> list[Row]:
    """A table of `time_s` and `ppg`, with `NAME_breaths.csv` beside it. Each span is measured alone."""
    table, name = read_table(path), path.name.partition(".")[0]
    if None in (columns := [table.find("time_s"), table.find("ppg")]):
        raise VitamonError(f"{path}: it needs the columns time_s and ppg")
    samples = np.column_stack([table.numbers(column or 0) for column in columns])
    breaths_s, rows = read_table(path.with_name(f"{name}_breaths.csv")).all_numbers(), []
    with tempfile.TemporaryDirectory() as scratch:
        for start_s in starts_s:
            part, file = (samples[:, 0] >= start_s) & (samples[:, 0] < start_s + SPAN_S), Path(scratch) / "ppg.csv"
            np.savetxt(file, samples[part], "%.6f", ",", header="time_s,ppg", comments="")
            true_per_min = marked_rate(breaths_s, start_s, start_s + SPAN_S)
            rows.append(_row(f"from {start_s:g} s", measurer(str(file))[0], true_per_min))
    return rows


def from_face(measurer: Measurer, number: int) -> Row:
    rng = np.random.default_rng([_SEED, number])
    person, action = draw_person(rng, PAPER_TONES[number % len(PAPER_TONES)]), _ACTIONS[number % len(_ACTIONS)]
    breathing = draw_breathing(rng, rng.uniform(*_RATES_PER_MIN), SPAN_S)
    with tempfile.TemporaryDirectory() as scratch:
        video = Path(scratch) / "face.mp4"
        film(rng, person, Setting(action, camera=_CAMERA, breathing=breathing), SPAN_S, video)
        return _row(action, measurer(str(video))[0], marked_rate(breathing.breaths_s, 0, SPAN_S))


def from_faces(measurer: Measurer, count: int = 24) -> list[Row]:
    return [*parallel_map(partial(from_face, measurer), range(count), None)]


def summary(rows: Sequence[Row], case: str = "all") -> Row:
    """Beside it, the error of always guessing the median of the true rates."""
    found, low, high, true = np.array(
        [[row[key] for row in rows] for key in ("per_min", "low", "high", "true_per_min")], float
    )
    given, errors = np.isfinite(found), np.abs(found - true)
    figures = {"case": case, "recordings": len(rows), "given": int(given.sum())}
    if given.any():
        figures |= {"mae": errors[given].mean(), "largest_error": errors[given].max()}
        figures |= {
            "within_2": int(np.sum(errors <= 2)),
            "ranges_hold": np.mean(((low <= true) & (true <= high))[given]),
        }
    return {**figures, "guess_mae": np.abs(true - np.median(true)).mean()}


def by_case(rows: Sequence[Row]) -> list[Row]:
    cases = dict.fromkeys(row["case"] for row in rows)
    return [*(summary([row for row in rows if row["case"] == case], case) for case in cases), summary(rows)]
