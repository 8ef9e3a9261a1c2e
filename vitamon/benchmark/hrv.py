"""HRV and its ranges: real rhythms in simulated faces, real skin in two colours, and finger PPGs against their ECGs."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from vitamon.contact.beats import reference_beats
from vitamon.data.prepared import Prepared
from vitamon.errors import VitamonError
from vitamon.io.tables.table import Table, read_table
from vitamon.methods.base import Method
from vitamon.methods.verdict import run_method
from vitamon.records import Array, BeatSeries, Clip, Measurement, Recording, Reference
from vitamon.scoring.scores import Row, score
from vitamon.signal.beats import beat_series, intervals_ms
from vitamon.signal.matching import match_beats
from vitamon.simulator.face_scene import SIGNATURE
from vitamon.simulator.interference import face_noise
from vitamon.simulator.noise import drift, log_uniform
from vitamon.simulator.pulse import blood_volume, draw_shape
from vitamon.simulator.rhythm import read_rhythm, recorded_beat_times
from vitamon.vision.extract import load_clip

# The sensor's noise against the pulse. In it, the first pass of vitamon-lite times intervals to about 12, 24 and 35 ms.
NOISE_LEVELS = {"light": 0.27, "medium": 1.25, "heavy": 2.35}
USUAL_DURATION_S = 120
DURATIONS_S = (30, USUAL_DURATION_S, 600)
_SEED = 7002  # with which no training or calibration seed starts
_FACES_EACH = 2
_FPS, _RHYTHM_RATE_HZ = 30, 250.0
_SKIN_RGB, _PULSE_DEPTH = np.array([170.0, 120, 100]), 0.003
_OTHER_NOISE = 0.25  # of motion, light and the codec, which is the same at every level


def simulated_face(seed: int, rhythm: Path, noise: float, duration_s: float, retake: bool = False) -> Prepared:
    """The colour trace of a face whose heart beats as a file of R-peaks says. A `retake` has only its noise anew."""
    rng = np.random.default_rng([_SEED, seed, round(duration_s)])
    shape, time_s = draw_shape(rng), np.arange(round(duration_s * _FPS)) / _FPS
    r_peaks_s = recorded_beat_times(rng, read_rhythm(rhythm, _RHYTHM_RATE_HZ), duration_s)
    pulse, colour, count = blood_volume(rng, shape, r_peaks_s), _SKIN_RGB * rng.uniform(0.6, 1.1), len(time_s)
    rng = rng.spawn(1)[0] if retake else rng
    volume = np.interp(time_s, pulse.time_s, pulse.value) * np.exp(0.15 * drift(rng, count, _FPS, 0.05, 2))
    volume += drift(rng, count, _FPS, 0.1, 1.7)
    sensor = drift(rng, count, _FPS, log_uniform(rng, 2, 15), 1, (3,)) * [1, 1, 1.5]
    change = noise * sensor + _OTHER_NOISE * face_noise(rng, time_s, colour, 1)[:, 0] - volume[:, None] * SIGNATURE
    clip = Clip(time_s, (colour * np.exp(_PULSE_DEPTH * change))[:, None].astype(np.float32), "face")
    beats_s = r_peaks_s + shape.arrival_s
    beats_s = beats_s[(beats_s >= 0) & (beats_s <= time_s[-1])]
    beats = BeatSeries(beats_s, np.ones(len(beats_s)), intervals_ms(beats_s))
    return Prepared(Recording(rhythm.stem, rhythm, None, simulated=True), clip, "beats", beats)


def simulated_faces(rhythms: Sequence[Path], level: str, duration_s: float) -> list[Prepared]:
    """Each rhythm in two faces, since the figures of 40 change much with the draw. The files' order does not count."""
    paths = sorted(rhythms, key=lambda path: path.name) * _FACES_EACH
    return [simulated_face(seed, path, NOISE_LEVELS[level], duration_s) for seed, path in enumerate(paths)]


def scored_with_errors(method: Method, item: Prepared) -> Row:
    """The item's scores, and the RMS of its beats' true errors over their stated ones."""
    result, estimate = run_method("", "", method, item.clip)
    beats = beat_series(result.beats)
    ratios = 1000 * match_beats(beats, item.beats).peak_error_s / beats.error_ms
    ratios = ratios[np.isfinite(ratios)]
    return {**score(item, result, estimate).row, "error_ratio": np.sqrt(np.mean(ratios**2)) if len(ratios) else None}


def _column(table: Table, name: str) -> Array:
    if (column := table.find(name)) is None:
        raise VitamonError(f"{table.path}: it has no column {name}")
    return table.numbers(column)


def _one_channel(table: Table, name: str) -> Clip:
    """As `measure` reads a table that has this column alone."""
    with tempfile.TemporaryDirectory() as scratch:
        path, rows = Path(scratch) / table.path.stem, np.column_stack([_column(table, "time_s"), _column(table, name)])
        np.savetxt(path.with_suffix(".csv"), rows, "%.6f", ",", header=f"time_s,{name}", comments="")
        return load_clip(path.with_suffix(".csv"))


def _rmssd(result: Measurement) -> tuple[float, float] | None:
    return result.hrv_range.get("rmssd_ms")


def two_colours(method: Method, paths: Sequence[Path]) -> list[Row]:
    """Tables of `time_s`, `green` and `infrared`. Both see one heart, so their ranges should meet."""
    rows = []
    for table in map(read_table, paths):
        green, infrared = (run_method("", "", method, _one_channel(table, name))[0] for name in ("green", "infrared"))
        ranges = [*filter(None, (_rmssd(green), _rmssd(infrared)))]
        rows.append(
            {
                "record": table.path.stem,
                "hr_bpm": green.heart_rate_bpm,
                "sdnn_ms": green.hrv.sdnn_ms,
                "rmssd_ms": green.hrv.rmssd_ms,
                "rmssd_range": " to ".join(f"{end:.1f}" for end in _rmssd(green) or ()),
                "infrared_range": " to ".join(f"{end:.1f}" for end in _rmssd(infrared) or ()),
                "ranges_meet": max(low for low, _ in ranges) <= min(high for _, high in ranges)
                if len(ranges) == 2
                else None,
            }
        )
    return rows


def ppg_with_ecg(table: Table) -> Prepared:
    """From a table of `time_s`, `ppg` and `ecg`."""
    time_s = _column(table, "time_s")
    beats = reference_beats(Reference("ecg", time_s - time_s[0], _column(table, "ecg")), str(table.path))
    return Prepared(Recording(table.path.name, table.path, table.path), _one_channel(table, "ppg"), "ecg", beats)


def against_ecg(method: Method, paths: Sequence[Path]) -> list[Row]:
    return [scored_with_errors(method, ppg_with_ecg(read_table(path))) for path in paths]
