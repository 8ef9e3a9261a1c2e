"""What a run records of the code that made it, so that results of other code are never shown as its own."""

import json
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any

from vitamon.data.cache import Cache, digest
from vitamon.data.code_key import code_of
from vitamon.evaluation.own_code import OwnCode
from vitamon.methods.model import open_model
from vitamon.methods.registry import TRAINED
from vitamon.version import VERSION
from vitamon.weights import shipped_folder

# All that decides a fold's scores is imported by these, or by a `_target_`. The reports are made anew every time.
_ENTRY_POINTS = (
    "vitamon.evaluation.folds",
    "vitamon.data.prepare",
    "vitamon.data.excerpts",
    "vitamon.simulator.intermittent",
    "vitamon.training.fitting",
)
_GIT_TIMEOUT_S = 10


@dataclass(frozen=True)
class Provenance:
    """`commit` ends in `-dirty` if the checkout had changes, and `own_commit` is that of the user's code.

    They are for people. What is compared is `vitamon`, a digest of our code and shipped weights; `own`, a digest of
    each of the user's modules and of each file that the model's config names; and the versions of the `libraries`.
    """

    version: str = VERSION
    commit: str | None = None
    own_commit: str | None = None
    vitamon: str = ""
    own: Mapping[str, str] = field(default_factory=dict)
    libraries: Mapping[str, str] = field(default_factory=dict)

    def changes_from(self, stored: Mapping[str, Any]) -> list[str]:
        """What differs from an earlier record, in words for a message."""
        was, now = stored.get("commit"), self.commit
        ours = "vitamon itself" + (
            f" (from commit {was[:7]} to {now[:7]})" if was and now and was[:7] != now[:7] else ""
        )
        changes = [ours] * (stored.get("vitamon") != self.vitamon)
        for kind, present in (("own", self.own), ("libraries", self.libraries)):
            earlier = stored.get(kind, {})
            changes += [name for name in sorted({*earlier, *present}) if earlier.get(name) != present.get(name)]
        return changes

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def commit_of(file: Path) -> str | None:
    """Of the git checkout that tracks this file, if one does."""

    def git(*arguments: str) -> str:
        command = ["git", "--no-optional-locks", "-C", str(file.parent), *arguments]
        return subprocess.run(command, capture_output=True, check=True, timeout=_GIT_TIMEOUT_S).stdout.decode("latin-1")

    with suppress(OSError, subprocess.SubprocessError):
        git("ls-files", "--error-unmatch", file.name)
        return git("rev-parse", "HEAD").strip() + "-dirty" * bool(git("status", "--porcelain", "--untracked-files=no"))
    return None


def _our_commit() -> str | None:
    """Of the checkout, or else the one that pip installed from a git URL."""
    if commit := commit_of(Path(__file__).parents[1] / "version.py"):
        return commit
    with suppress(metadata.PackageNotFoundError, KeyError):
        return str(
            json.loads(metadata.distribution("vitamon").read_text("direct_url.json") or "{}")["vcs_info"]["commit_id"]
        )
    return None


def _named_files(node: Any, with_folders: bool = False) -> Iterator[Path]:
    """Such as pretrained weights. Only under `pulses` is a folder meant, where elsewhere a mere word may name one."""
    if isinstance(node, dict):
        for key, inner in node.items():
            yield from _named_files(inner, with_folders or key == "pulses")
    elif isinstance(node, list):
        for inner in node:
            yield from _named_files(inner, with_folders)
    elif isinstance(node, str) and node:
        with suppress(OSError, ValueError):
            path = Path(node)
            found = sorted(path.iterdir()) if with_folders and path.is_dir() else [path] * bool(path.suffix)
            yield from filter(Path.is_file, found)


def _file_name(module: str, file: Path) -> str:
    """From the module's top level on, so that it is the same wherever the code lies."""
    return module.replace(".", "/") + ("/__init__.py" if file.name == "__init__.py" else ".py")


def provenance(config: Mapping[str, Any], cache: Cache) -> Provenance:
    """Of a run with this resolved config."""
    # What only watches a fit changes none of its results.
    own_code = OwnCode.of({key: node for key, node in config.items() if key != "logger"})
    code = code_of([*_ENTRY_POINTS, *own_code.modules], own_code.source)
    ours = {name: key for name, key in code.modules.items() if name.startswith("vitamon.")}
    files = {name: file for name in sorted(code.modules.keys() - ours.keys()) if (file := own_code.source(name))}
    own = {_file_name(name, file): code.modules[name] for name, file in files.items()}
    own |= {
        f"{file.parent.name}/{file.name}".lstrip("/"): cache.content_key(file)
        for file in _named_files(config.get("model"))
    }
    weights = {name: open_model(folder).version() for name in TRAINED if (folder := shipped_folder(name))}
    first = next(iter(files.values()), None)
    return Provenance(
        commit=_our_commit(),
        own_commit=commit_of(first) if first else None,
        vitamon=digest(ours, weights),
        own=own,
        libraries=dict(sorted(code.libraries.items())),
    )
