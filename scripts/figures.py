"""Remake the figures of the results page, as `make figures` does."""

import sys
from pathlib import Path

from vitamon.cli.figures import run
from vitamon.cli.main import guarded

if __name__ == "__main__":
    sys.exit(guarded(lambda: run(sys.argv[1:], Path(__file__).resolve().parents[1])))
