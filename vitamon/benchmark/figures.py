"""Running a page's commands one after another, so that a stopped run goes on where it was."""

import os
import platform
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from vitamon.benchmark.page_commands import Command
from vitamon.data.cache import digest
from vitamon.io.atomic import write_text
from vitamon.io.parallel import available_cores

_NAME_DIGITS = 12


def folder_for(checkout: Path, under: Path) -> Path:
    """Other code, weights or configs get another folder, so nothing stale is ever taken for done."""
    files = (file for part in ("vitamon", "conf") for file in sorted((checkout / part).rglob("*")))
    contents = {
        file.relative_to(checkout).as_posix(): digest(file.read_bytes().hex())
        for file in files
        if file.is_file() and "__pycache__" not in file.parts
    }
    return under / digest(contents)[:_NAME_DIGITS]


def output_path(command: Command, folder: Path) -> Path:
    """It exists once the command has succeeded."""
    return folder / "outputs" / f"{digest(command.line)[:_NAME_DIGITS]}.md"


def run_command(command: Command, folder: Path) -> bool:
    """Run it in `folder` with this Python's `vitamon`, and keep what it prints if it succeeds."""
    folder.mkdir(parents=True, exist_ok=True)
    search_path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)])
    started_s = time.monotonic()
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", command.script],
        cwd=folder,
        env={**os.environ, "PATH": search_path},
        stdout=subprocess.PIPE,
        text=True,
        check=False,
    )
    if done.returncode == 0:
        cost = f"This took {time.monotonic() - started_s:.0f} s on {available_cores()} {platform.machine()} cores."
        write_text(output_path(command, folder), f"```sh\n{command.line}\n```\n\n{cost}\n\n{done.stdout}")
    return done.returncode == 0


def write_outputs(commands: Sequence[Command], folder: Path) -> Path:
    """All that has been printed so far, under the page's own headings."""
    parts, section = [], None
    for command in commands:
        parts += [f"## {command.section}\n"] * (command.section != section)
        output, section = output_path(command, folder), command.section
        parts.append(output.read_text("utf-8") if output.exists() else f"Not run yet: `{command.line}`\n")
    write_text(folder / "figures.md", "\n".join(parts))
    return folder / "figures.md"
