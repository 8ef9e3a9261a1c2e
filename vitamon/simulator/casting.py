"""The outside files of a cohort: whose footage and photographs there are, and real rhythms."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from vitamon.data.cache import Cache
from vitamon.errors import VitamonError, is_machine_fault, reading
from vitamon.io.manifest import listed_file
from vitamon.io.parallel import parallel_map
from vitamon.io.tables.table import read_table
from vitamon.io.video.stills import image_files, natural_key
from vitamon.simulator.takes import load_take

_VIDEO_SUFFIXES = {".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".mpg", ".mpeg", ".flv", ".wmv", ".mts", ".ts"}
_PEOPLE_TABLE = "people.csv"
_NUMBERED = re.compile(r"([0-9]+)_.*")


@dataclass(frozen=True)
class Cast:
    """`footage` has each person's videos."""

    portraits: list[Path]
    rhythms: list[Path]
    footage: dict[str, list[Path]]

    @property
    def videos(self) -> list[Path]:
        return [path for paths in self.footage.values() for path in paths]


def portrait_owner(path: Path) -> str:
    """Photographs whose names start with the same number and an underscore are of one person."""
    return "photo-" + (match[1] if (match := _NUMBERED.fullmatch(path.stem)) else path.stem)


def _rhythm_files(folder: Path) -> list[Path]:
    with reading(folder, "a folder of rhythms"):
        files = sorted(f for f in folder.iterdir() if f.suffix.lower() in (".txt", ".csv", ".tsv"))
    if not files:
        raise VitamonError(f"{folder}: the folder holds no .txt, .csv or .tsv files")
    return files


def _owners(folder: Path) -> dict[Path, str]:
    """From the folder's table of `file` and `person`, if it has one."""
    if not (folder / _PEOPLE_TABLE).is_file():
        return {}
    table = read_table(folder / _PEOPLE_TABLE, ("file", "person"))
    columns = [column for key in ("file", "person") if (column := table.find(key)) is not None]
    owners = {}
    for row, line in zip(table.rows, table.lines, strict=True):
        cells = [row[column].strip() for column in columns if column < len(row)]
        if len(cells) < 2 or not all(cells):
            raise VitamonError(f"{table.path}, line {line}: it needs a file and a person")
        path = listed_file(cells[0], folder)
        if not path.is_file():
            raise VitamonError(f"{table.path}, line {line}: {path}: no such file")
        owners[path] = unicodedata.normalize("NFC", cells[1])
    return owners


def footage_by_person(folder: Path) -> dict[str, list[Path]]:
    """Every video under a folder. One that `people.csv` does not list is a person of its own."""
    if not folder.is_dir():
        raise VitamonError(f"{folder}: no such folder of footage")
    owners = _owners(folder)
    with reading(folder, "a folder of footage"):
        found = {f for f in folder.rglob("*") if f.suffix.lower() in _VIDEO_SUFFIXES and f.name[0] != "."}
    people: dict[str, list[Path]] = {}
    for path in sorted(found | set(owners), key=natural_key):
        people.setdefault(owners.get(path) or path.relative_to(folder).with_suffix("").as_posix(), []).append(path)
    if not people:
        raise VitamonError(f"{folder}: the folder holds no videos ({', '.join(sorted(_VIDEO_SUFFIXES))})")
    return dict(sorted(people.items()))


def read_cast(
    portraits: str | None, rhythms: str | None, footage: str | None, only: Sequence[str], without: Sequence[str]
) -> Cast:
    """`only` and `without` choose among the footage's people."""
    people = footage_by_person(Path(footage)) if footage else {}
    if unknown := [name for name in map(str, [*only, *without]) if name not in people]:
        raise VitamonError(f"{footage or 'no footage is given, so it'}: has nobody called '{unknown[0]}'")
    wanted = set(map(str, only or people)) - set(map(str, without))
    if footage and not wanted:
        raise VitamonError(f"{footage}: everyone in it is left out")
    return Cast(
        image_files(Path(portraits)) if portraits else [],
        _rhythm_files(Path(rhythms)) if rhythms else [],
        {name: paths for name, paths in people.items() if name in wanted},
    )


def _problem(cache: Cache, path: Path) -> str | None:
    try:
        load_take(path, cache)
    except VitamonError as error:
        if is_machine_fault(error):
            raise
        return str(error)
    return None


def prepare_footage(cast: Cast, cache: Cache, workers: int | None) -> None:
    """Put every take in the cache, or name all the videos that cannot be used."""
    if problems := [*filter(None, parallel_map(partial(_problem, cache), cast.videos, workers))]:
        raise VitamonError("\n".join([*problems, "Take these out of the footage, or leave their people out."]))
