"""`vitamon report`."""

import argparse
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from vitamon.cli.main import MEASURED
from vitamon.cli.tables import print_runs
from vitamon.errors import reading
from vitamon.evaluation.summary import METRICS_SCHEMA
from vitamon.io.atomic import require_unused
from vitamon.io.stored import read_versioned
from vitamon.report.runs import comparison_rows, write_comparison


def run(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser("vitamon report", description="Compare finished runs of train or evaluate.")
    parser.add_argument("runs", nargs="+", type=Path, metavar="RUN_DIR")
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: a new folder under outputs/report")
    args = parser.parse_args(argv)
    out = args.out or Path("outputs/report") / time.strftime("%Y-%m-%d_%H-%M-%S")
    require_unused(out)
    runs: dict[str, Any] = {}
    distinct = len({folder.resolve().name for folder in args.runs}) == len(args.runs)
    for folder in args.runs:
        name = folder.resolve().name if distinct else str(folder)
        metrics = read_versioned(folder / "metrics.json", METRICS_SCHEMA)
        with reading(folder / "metrics.json", "a run's metrics"):
            found = {
                f"{name}/{part}": read_versioned(folder / part / "metrics.json", METRICS_SCHEMA)
                for part in metrics.get("runs", ())
            }
            comparison_rows(found := found or {name: metrics})
        runs |= found
    with reading(", ".join(map(str, args.runs)), "runs' metrics"):
        write_comparison(out, runs)
    print_runs(comparison_rows(runs))
    print(f"wrote {out / 'report.html'}")
    return MEASURED
