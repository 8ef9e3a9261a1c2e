"""Fits that would each keep the same cores busy take turns on them.

Torch's threads wait for each other thousands of times in a step. With more threads than cores, they wait for one that
is not running, and two fits take several times as long as one after the other. Fewer threads would mend that too, but
sums would then round differently, and a fit's weights would depend on what else the machine was doing.
"""

import getpass
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pytorch_lightning as pl
import torch
from filelock import FileLock, Timeout

from vitamon.data.cache import digest
from vitamon.io.parallel import available_cores

_TURN_S, _POLL_S = 1.0, 0.01
_PATIENCE_S = 30.0  # after which whoever has the turn is taken to be suspended


class Turns:
    """Of the processes that name one `folder`, `at_once` have a turn at any time."""

    def __init__(self, folder: Path, at_once: int, patience_s: float = _PATIENCE_S) -> None:
        self._places = [FileLock(folder / f"{number}.lock") for number in range(at_once)]
        self._next_in_line = FileLock(folder / "next.lock")
        self._patience_s, self._patient = patience_s, True

    def _take_free_place(self) -> bool:
        for place in self._places:
            with suppress(Timeout):
                place.acquire(blocking=False)
                return True
        return False

    def wait(self) -> bool:
        """Give up any turn, and wait for the next. False if none came; until one does, only a free turn is taken."""
        self.release()
        patience_s, self._patient = self._patience_s * self._patient, False
        until_s = time.monotonic() + patience_s
        # Whoever is already waiting holds this lock, so the turn that was just given up goes to them.
        with suppress(Timeout), self._next_in_line.acquire(patience_s, _POLL_S):
            while not (taken := self._take_free_place()) and time.monotonic() < until_s:
                time.sleep(_POLL_S)
            self._patient = taken
        return self._patient

    def release(self) -> None:
        for place in self._places:
            place.release()


def _turns_on_our_cores(threads: int) -> Turns:
    """The locks lie in the temporary folder, since a cache may be shared by a cluster's machines."""
    cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folder = Path(tempfile.gettempdir()) / f"vitamon-turns-{digest(user, cores, threads)}"
    folder.mkdir(0o700, exist_ok=True)
    return Turns(folder, max(1, available_cores() // threads))


class TakeTurns(pl.Callback):
    """Only a fit in one process on several threads of the CPU takes turns. Without locks, it goes on as if alone."""

    def __init__(self) -> None:
        self._turns: Turns | None = None
        self._ends_s = 0.0

    @contextmanager
    def around(self, trainer: pl.Trainer) -> Iterator[None]:
        threads = torch.get_num_threads()
        if threads > 1 and trainer.strategy.launcher is None and trainer.strategy.root_device.type == "cpu":
            with suppress(OSError):
                self._turns = _turns_on_our_cores(threads)
        try:
            yield
        finally:
            if self._turns:
                self._turns.release()

    def on_train_batch_start(self, *_: Any) -> None:
        if self._turns and time.monotonic() >= self._ends_s:
            with suppress(OSError, NotImplementedError):
                self._turns.wait()
            self._ends_s = time.monotonic() + _TURN_S
