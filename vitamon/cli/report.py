"""`vitamon report`, and the summaries that other commands print."""

import argparse
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from vitamon.cli.main import MEASURED
from vitamon.errors import reading
from vitamon.evaluation.summary import METRICS_SCHEMA
from vitamon.io.atomic import require_unused
from vitamon.io.stored import read_versioned
from vitamon.report.page import heading_of, shown
from vitamon.report.runs import comparison_rows, write_comparison

_PRINTED = ("ibi_mae_ms", "coverage", "wrong", "hr_mae_bpm", "mean_error_rate", "measured", "recordings")


def print_table(rows: Sequence[Mapping[str, Any]]) -> None:
    """Each row has a `run` and overall metrics."""
    lines = [["", *map(heading_of, _PRINTED)]]
    for row in rows:
        marks = " (simulated)" * bool(row.get("simulated")) + " (leaking)" * bool(row.get("leaks"))
        lines.append([row["run"] + marks, *(shown(key, row.get(key)) for key in _PRINTED)])
    widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    for name, *cells in lines:
        print("  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]))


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
    print_table(comparison_rows(runs))
    print(f"wrote {out / 'report.html'}")
    return MEASURED
