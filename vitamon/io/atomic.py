"""Writing that a kill or a full disk cannot leave half done."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from vitamon.errors import VitamonError, WriteError


@contextmanager
def _staged(path: Path) -> Iterator[Path]:
    staging = path.with_name(f".partial-{uuid.uuid4().hex[:12]}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield staging
    except OSError as error:
        raise WriteError(f"{path}: cannot be written ({error.strerror or error})") from error
    finally:
        with suppress(OSError):
            shutil.rmtree(staging) if staging.is_dir() else staging.unlink(missing_ok=True)


def _sync(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


@contextmanager
def new_file(path: Path) -> Iterator[Path]:
    """Yield a temporary path, which becomes `path` when the block ends well."""
    with _staged(path) as staging:
        yield staging
        _sync(staging)
        staging.replace(path)


@contextmanager
def new_folder(path: Path, *, shared: bool = False) -> Iterator[Path]:
    """Yield a temporary folder, which becomes `path` when the block ends well.

    An existing folder with files in it is never replaced. With `shared` that is no error: another
    process has made the same content first.
    """
    with _staged(path) as staging:
        staging.mkdir()
        yield staging
        for file in staging.rglob("*"):
            if file.is_file():
                _sync(file)
        try:
            staging.rename(path)
        except OSError:
            if not (shared and path.is_dir()):
                raise


def write_text(path: Path, text: str) -> None:
    with new_file(path) as staging:
        staging.write_text(text, encoding="utf-8", errors="replace", newline="")


def require_unused(folder: Path) -> None:
    """Refuse a destination that already holds something."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise VitamonError(f"{folder}: already exists and is not empty; choose another folder or remove it")
