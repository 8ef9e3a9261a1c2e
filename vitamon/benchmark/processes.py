"""Timing whole processes."""

import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass

from vitamon.errors import VitamonError

# A child's peak memory starts at its parent's, so a small process is put in between.
_LAUNCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[2:]).pid, 0)
with open(sys.argv[1], "w") as file:
    print(os.waitstatus_to_exitcode(status), time.perf_counter() - start, usage.ru_maxrss, file=file)
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float


def cost(command: Sequence[str], repeats: int = 1, allowed: Sequence[int] = (0,)) -> Cost:
    """Wall time and peak resident memory of the quickest of `repeats` runs."""
    costs = []
    for _ in range(repeats):
        with tempfile.NamedTemporaryFile("r") as record:
            done = subprocess.run(
                [sys.executable, "-c", _LAUNCHER, record.name, *command], capture_output=True, check=False
            )
            status, seconds, peak = map(float, record.read().split() or (1, 0, 0))
        if status not in allowed:
            last_line = (done.stderr.decode(errors="replace").strip().splitlines() or ["no message"])[-1]
            raise VitamonError(f"{command[0]}: failed ({last_line})")
        costs.append(Cost(seconds, peak / (1e6 if sys.platform == "darwin" else 1e3)))
    return min(costs, key=lambda item: item.seconds)
