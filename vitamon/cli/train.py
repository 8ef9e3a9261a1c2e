"""`vitamon train`."""

from collections.abc import Sequence
from functools import partial

from vitamon.cli.config import run_app
from vitamon.cli.evaluate import evaluate


def run(argv: Sequence[str]) -> int:
    return run_app("train", partial(evaluate, training=True), argv)
