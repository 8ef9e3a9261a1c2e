"""Timing whole processes."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from vitamon.errors import VitamonError

# A child's peak memory starts at its parent's, so a small process is put in between.
_LAUNCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
child = subprocess.Popen(sys.argv[2:])
if hasattr(os, "wait4"):
    _, status, usage = os.wait4(child.pid, 0)
    status, cpu_s = os.waitstatus_to_exitcode(status), usage.ru_utime + usage.ru_stime
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
else:
    status, cpu_s, peak_bytes = child.wait(), "nan", "nan"
with open(sys.argv[1], "w") as file:
    print(status, time.perf_counter() - start, cpu_s, peak_bytes, file=file)
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    megabytes: float


def cost(
    command: Sequence[str],
    allowed: Sequence[int] = (0,),
    folder: Path | None = None,
    variables: Mapping[str, str] | None = None,
) -> Cost:
    """Wall time, CPU time and peak resident memory of one run, started in `folder`.

    `variables` are added to the environment. Windows does not tell the last two: NaN.
    """
    # A folder, since on Windows no other process may open a temporary file that is open.
    with tempfile.TemporaryDirectory() as scratch:
        record = Path(scratch) / "cost.txt"
        launch = [sys.executable, "-c", _LAUNCHER, str(record), *command]
        done = subprocess.run(
            launch, capture_output=True, check=False, cwd=folder, env={**os.environ, **(variables or {})}
        )
        fields = record.read_text().split() if record.exists() else (1, 0, 0, 0)
        status, seconds, cpu_seconds, peak_bytes = map(float, fields)
    if status not in allowed:
        last_line = (done.stderr.decode(errors="replace").strip().splitlines() or ["no message"])[-1]
        raise VitamonError(f"{command[0]}: failed ({last_line})")
    return Cost(seconds, cpu_seconds, peak_bytes / 1e6)
