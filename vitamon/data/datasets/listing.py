"""What the readers share."""

from collections.abc import Iterable
from pathlib import Path

from vitamon.io.references import waveform
from vitamon.io.stills import natural_key
from vitamon.io.table import read_table
from vitamon.records import Array, Reference


def found(root: Path, pattern: str) -> list[Path]:
    """Matches in natural order, without hidden files such as the `._` twins that macOS leaves."""
    return sorted((path for path in root.glob(pattern) if not path.name.startswith(".")), key=natural_key)


def first_present(paths: Iterable[Path], otherwise: Path) -> Path:
    """A missing file is still named, so that its recording is left out with that reason."""
    return next((path for path in paths if path.is_file()), otherwise)


def pulse_wave(time_s: Array, values: Array) -> Reference:
    return waveform("ppg", time_s, values)


def milliseconds_list(path: Path) -> Array:
    """Seconds, from a file of one time in ms on each line."""
    return read_table(path, one_column=True).all_numbers() / 1000
