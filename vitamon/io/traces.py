"""Tables of per-frame colour means."""

from pathlib import Path

import numpy as np

from vitamon.errors import VitamonError
from vitamon.io.cells import SPREADSHEET_SUFFIXES
from vitamon.io.clock import RESET_S, frame_clock
from vitamon.io.table import TIME_COLUMN, Table, read_table
from vitamon.records import Array

_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".dat", ".xls", ".ods", *SPREADSHEET_SUFFIXES)
_CHANNELS = [
    rf"((mean|avg|average)_?)?({name[0]}|{name})(_?(mean|avg|average|channel))?(_(au|a_u|counts|level|0_255))?"
    for name in ("red", "green", "blue")
]
_FRAME_STEP_S = (0.0011, 0.9)


def is_trace(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES and not path.is_dir()


def _columns(table: Table) -> tuple[int | None, list[int]]:
    if not table.header and table.width in (3, 4):
        return (0, [1, 2, 3]) if table.width == 4 else (None, [0, 1, 2])
    channels = [column for pattern in _CHANNELS if (column := table.find(pattern)) is not None]
    if len(channels) < 3:
        found = ", ".join(table.header[:12]) or f"{table.width} column(s) and no header"
        raise VitamonError(f"{table.path}: a colour trace needs the columns R, G and B (found: {found})")
    return table.find(TIME_COLUMN), channels


def _row_order(stamps_s: Array) -> Array:
    """By time, unless the clock was reset: then stamps overlap, and only the file's order is true."""
    if np.isnan(stamps_s).any() or len(stamps_s) < 3:
        return np.arange(len(stamps_s))
    steps_s, order = np.diff(stamps_s), np.argsort(stamps_s, kind="stable")
    overlapping = np.mean(np.diff(order) != 1) > 4 * np.mean(np.abs(steps_s) > RESET_S) + 0.02
    was_reset = 0 < np.mean(steps_s < -RESET_S) < 0.02 and overlapping
    return np.arange(len(stamps_s)) if was_reset else order


def read_trace(path: Path, fps: float | None, warnings: list[str]) -> tuple[Array, Array, float]:
    """Times from 0, (frames, 3) RGB on a 0 to 255 scale with NaN gaps, and the first frame's own time."""
    table = read_table(path)
    time_column, channels = _columns(table)
    rgb = np.column_stack([table.numbers(column) for column in channels])
    stamps_s = np.full(len(rgb), np.nan)
    counts_frames = time_column is not None and table.text(time_column)[:3] in (["0", "1", "2"], ["1", "2", "3"])
    if time_column is not None and not counts_frames:
        stamps_s = table.times_s(time_column, _FRAME_STEP_S)
    elif time_column is not None and fps:
        stamps_s = table.numbers(time_column) / fps
    order = _row_order(stamps_s)
    if (np.diff(order) < 0).any():
        warnings.append("rows were out of order, and were sorted by time")
    stamps_s, rgb = stamps_s[order], rgb[order]
    rgb[np.isnan(rgb).any(axis=1) | (rgb == 0).all(axis=1)] = np.nan
    if np.isfinite(rgb).any():
        if np.nanmin(rgb) < -1:
            raise VitamonError(f"{path}: colour means cannot be negative; give them before any filtering")
        # Means of 0 to 1, or of more than 8 bits.
        top = np.nanpercentile(rgb.max(axis=1), 99)
        rgb = (rgb * (255 if top <= 1 else 1 if top <= 256 else 256 / 4 ** np.ceil(np.log2(top) / 2))).clip(0, 512)
    origin_s = float(stamps_s[0]) if np.isfinite(stamps_s[0]) else 0.0
    return frame_clock(stamps_s, fps, path, warnings), rgb, origin_s
