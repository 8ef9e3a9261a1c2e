"""Contact references: ECG, PPG, beat times, intervals and heart rate, from tables and recorders' files."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from vitamon.errors import VitamonError, reading
from vitamon.io import limits
from vitamon.io.clock import fill_by_index, spread_repeats
from vitamon.io.devices import device_channels, wfdb_beats_s
from vitamon.io.table import TIME_COLUMN, Table, column_key, read_table
from vitamon.records import Array, Reference, ReferenceKind

# In order of preference, where a file holds several.
_NAMES: dict[ReferenceKind, str] = {
    "ecg": r"(?!.*(hr|rate|bpm|peak))(.*(ecg|ekg).*|(ml|lead_?)?(i{1,3}|av[rlf]|v[1-6])(_[mu]v)?)",
    "beats": r"(.*_)?(beats?|r_?peaks?|peaks?)(_(times?|samples?|m?s|sec|seconds))*",
    "intervals": r"(.*_)?(rri?|r_r|rto_?r|ibi|nni?|ppi?|intervals?)(_.*)?",
    "ppg": r"(?!.*(hr|rate|bpm|peak))(.*(ppg|bvp|pleth).*|wave|pulse_wave|channel_0)",
    "heart_rate": r"(.*_)?(hr|heart_?rate|pulse_?rate|bpm)(_.*)?",
}
_STEP_S = {"ecg": (5e-5, 0.04), "ppg": (2e-4, 0.15), "heart_rate": (0.015, 14.0)}
_INTERVAL_S = (0.2, 3.0)
_MAX_ARRIVAL_DELAY_S = 2.5


def _choose(
    path: Path, names: Sequence[Sequence[str]], kind: ReferenceKind | None, column: str | None
) -> tuple[int, ReferenceKind]:
    """Which of the channels, each with its `names`, is the reference, and of what kind."""
    keys = [[column_key(name) for name in channel] for channel in names]
    listing = ", ".join(channel[0] for channel in names[:20]) or "no header"
    candidates = list(range(len(keys)))
    if column is not None:
        candidates = [index for index in candidates if column_key(column) in keys[index]]
        if not candidates:
            raise VitamonError(f"{path}: no column or channel '{column}' (found: {listing})")
    for possible in [kind] if kind else _NAMES:
        for index in candidates:
            if any(re.fullmatch(_NAMES[possible], key) for key in keys[index]):
                return index, possible
    if column is None:
        candidates = [i for i in candidates if not re.fullmatch(TIME_COLUMN, keys[i][0])] or candidates
    if kind is None and len(candidates) == 1:
        stem = column_key(path.stem)
        kind = next((k for k in _NAMES if re.fullmatch(_NAMES[k], stem) and len(stem) > 1), None)
    if kind is None:
        raise VitamonError(f"{path}: cannot tell what it holds (found: {listing}); set reference_kind")
    if len(candidates) != 1:
        raise VitamonError(f"{path}: cannot tell which holds the {kind} (found: {listing}); set reference_column")
    return candidates[0], kind


def waveform(kind: ReferenceKind, time_s: Array, values: Array) -> Reference:
    """A sampled reference on a rising clock; stamps that are missing or shared are spaced out."""
    if len(np.unique(time_s[np.isfinite(time_s)])) < 2:
        raise ValueError("it has fewer than two distinct times")
    time_s = fill_by_index(time_s) if np.isnan(time_s).any() else time_s
    order = np.argsort(time_s, kind="stable")
    return Reference(kind, spread_repeats(time_s[order]), np.asarray(values, float)[order])


def beat_list(time_s: Array) -> Reference:
    time_s = np.unique(time_s[np.isfinite(time_s)])
    return Reference("beats", time_s, 1000 * np.diff(time_s, prepend=np.nan))


def _time_column(table: Table, other_than: int) -> int | None:
    """Polar's phone stamps are arrival times, so a sensor's own clock is preferred."""
    if not table.header:
        return 0 if table.width == 2 else None
    found = [column for column in table.find_all(TIME_COLUMN) if column != other_than]
    return min(found, key=lambda column: "sensor" not in table.header[column], default=None)


def _intervals(table: Table, column: int, listed: bool) -> Reference:
    values = table.all_numbers() if listed else table.numbers(column)
    rows = np.flatnonzero(np.abs(values) > 0)
    if (values[rows] < 0).any():
        # Zephyr samples its latest interval at 18 Hz, and flips the sign at each new beat.
        rows = rows[np.diff(np.sign(values[rows]), prepend=0) != 0]
    if len(rows) == 0:
        raise VitamonError(f"{table.path}: holds no intervals")
    intervals = np.abs(values[rows])
    interval_s = intervals * table.unit_s(column, float(np.median(intervals)), _INTERVAL_S, "the median interval")
    time_s = np.cumsum(interval_s)
    trusted = np.diff(rows, prepend=rows[0] - 1) == 1 if (values[rows] > 0).all() else np.ones(len(rows), bool)
    clock = None if listed else _time_column(table, column)
    if clock is None and (values[rows] > 0).all():
        # An interval left blank still took about a beat's time.
        time_s += np.cumsum(np.isnan(values))[rows] * np.median(interval_s)
    if (flag := table.find("blocker")) is not None:
        trusted &= table.numbers(flag)[rows] == 0
    if clock is not None:
        # Intervals lost on the way show as stamps that run ahead of the intervals' sum.
        lost_s = np.nan_to_num(np.diff(table.times_s(clock, (0.01, 5))[rows], prepend=np.nan) - interval_s)
        trusted &= lost_s < _MAX_ARRIVAL_DELAY_S
        time_s += np.cumsum(np.where(lost_s < _MAX_ARRIVAL_DELAY_S, 0, lost_s))
    return Reference("intervals", np.r_[0, time_s], np.r_[np.nan, np.where(trusted, 1000 * interval_s, np.nan)])


def _beats(table: Table, column: int, listed: bool, rate_hz: float | None) -> Reference:
    if not listed and rate_hz is None:
        return beat_list(table.times_s(column, _INTERVAL_S))
    values = table.all_numbers() if listed else table.numbers(column)
    if rate_hz is not None:
        return beat_list(values / rate_hz)
    step = float(np.median(np.diff(beat_list(values).time_s)))
    return beat_list(values * table.unit_s(column, step, _INTERVAL_S, "the step between beats"))


def _from_table(path: Path, kind: ReferenceKind | None, name: str | None, rate_hz: float | None) -> Reference:
    table = read_table(path, one_column=kind in ("beats", "intervals"))
    listed = len(table.header) <= 1 and table.width != 2 and max(map(len, table.rows)) > 1
    if table.header:
        column, kind = _choose(path, [[key] for key in table.header], kind, name)
    elif name is not None:
        if not (name.isdecimal() and 1 <= int(name) <= table.width):
            raise VitamonError(f"{path}: it has no header, so reference_column must be 1 to {table.width}")
        column, kind, listed = int(name) - 1, _choose(path, [["no header"]], kind, None)[1], False
    else:
        column, kind = table.width - 1, _choose(path, [["no header"]], kind, None)[1]
    if kind == "intervals":
        return _intervals(table, column, listed)
    if kind == "beats":
        return _beats(table, column, listed, rate_hz)
    if listed and len(table.rows) > 1:
        raise VitamonError(f"{path}: {table.width} columns and no header; set reference_column to a number")
    values = table.all_numbers() if listed else table.numbers(column)
    clock = _time_column(table, column)
    counts_samples = clock is not None and table.text(clock)[:3] in (["0", "1", "2"], ["1", "2", "3"])
    if clock is not None and not (counts_samples and rate_hz and not table.stated_unit_s(clock)):
        return waveform(kind, table.times_s(clock, _STEP_S[kind]), values)
    if rate_hz is None:
        raise VitamonError(f"{path}: it has no time column; set reference_rate_hz")
    return waveform(kind, np.arange(len(values)) / rate_hz, values)


def read_reference(
    path: Path, kind: ReferenceKind | None = None, column: str | None = None, rate_hz: float | None = None
) -> Reference:
    """Read a reference. `kind`, `column` and `rate_hz` are needed only where the file does not say."""
    with reading(path, "a reference"):
        if path.suffix.lower() in (".atr", ".qrs"):
            reference = beat_list(wfdb_beats_s(path))
        elif (channels := device_channels(path)) is not None:
            index, kind = _choose(path, [channel.names for channel in channels], kind, column)
            if kind not in _STEP_S:
                raise VitamonError(f"{path}: holds sampled signals, not {kind}")
            reference = waveform(kind, *channels[index].read())
        else:
            reference = _from_table(path, kind, column, rate_hz)
    if np.isfinite(reference.value).sum() < 2:
        raise VitamonError(f"{path}: holds fewer than two values")
    limits.enforce(path, "the duration in seconds", np.ptp(reference.time_s), 7 * limits.MAX_DURATION_S)
    return reference
