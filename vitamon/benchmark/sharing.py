"""How much two trainings on the same cores slow each other."""

import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from vitamon.benchmark.processes import cost
from vitamon.scoring.scores import Row

_TRAIN = (sys.executable, "-m", "vitamon", "train", "data=simulated_smoke", "trainer.validation_seconds=0")
_STEPS = 150  # of each phase


def _seconds(trainings: int, steps: int, taking_turns: bool = True) -> float:
    """Until the last of so many trainings that begin together has ended."""
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(trainings) as pool:

        def train(number: int) -> float:
            # Fits find each other in the temporary folder.
            temporary = scratch if taking_turns else tempfile.mkdtemp(dir=scratch)
            command = [*_TRAIN, f"trainer.step_limit={steps}", f"output_dir={Path(scratch) / str(number)}"]
            return cost(command, variables={"TMPDIR": temporary}).seconds

        return max(pool.map(train, range(trainings)))


def two_trainings(steps: int = _STEPS) -> list[Row]:
    _seconds(1, 1)  # which fills the cache
    times_s = {
        "one alone": _seconds(1, steps),
        "two, taking turns": _seconds(2, steps),
        "two, without turns": _seconds(2, steps, taking_turns=False),
    }
    return [
        {"trainings": name, "seconds": s, "times_one_alone": s / times_s["one alone"]} for name, s in times_s.items()
    ]
