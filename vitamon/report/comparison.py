"""Several runs side by side: a report, and tables for a paper."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from vitamon.io.formats.stored import write_csv
from vitamon.report.latex import write_latex
from vitamon.report.page import named_features, notice, section, table, write_page
from vitamon.report.runs import (
    BEAT_NOTE,
    BEAT_SCORES,
    GROUP_SCORES,
    HEADLINE,
    HRV_NOTE,
    HRV_SCORES,
    RUNNING,
    SIMULATED,
    WAVE_NOTE,
    WAVE_SCORES,
    Metrics,
    bars,
    code_caution,
    short_commits,
)
from vitamon.scoring.paired import paired_tests, recording_key
from vitamon.scoring.scores import Row
from vitamon.scoring.summary import MAIN_HRV, hrv_columns, hrv_figures

PAIRED_SCORES = (
    *("feature", "run", "against", "people"),
    *("difference", "difference_low", "difference_high", "p_t", "p_holm", "p_wilcoxon"),
)
_CHOOSING = ("penalised_ibi_ms", *HEADLINE)
_FOR_A_PAPER = (*BEAT_SCORES, "measured", "hr_mae_measured_bpm", "hr_mae_all_bpm", "snr_db", "macc", "rmssd_mae_ms")
_PAIRED_FOR_A_PAPER = tuple(key for key in PAIRED_SCORES if key != "p_t")  # as many as a page is wide
_CHOOSE = "Choose among settings by these figures, never by the tests above."
_PAIRED_NOTE = (
    "Each person's mean in the run less that in the other, over the recordings that both scored. Holm's p is that of "
    "the t test, adjusted for all the rows of its measure. With six people, Wilcoxon's cannot be below 0.031."
)


def comparison_rows(runs: Mapping[str, Metrics]) -> list[dict[str, Any]]:
    facts = ("method", "protocol", "simulated", "leaks")
    return [
        {"run": name, **{key: metrics[key] for key in facts}, **metrics["overall"]}
        | hrv_columns(metrics["recordings"])
        | {f"validation_{key}": metrics.get("validation", {}).get(key) for key in _CHOOSING}
        | {"commit": metrics.get("commit")}
        | {
            f"{key}_{end}": limit
            for key, limits in metrics["confidence_intervals"].items()
            for end, limit in zip(("low", "high"), limits, strict=True)
        }
        for name, metrics in runs.items()
    ]


def hrv_rows(runs: Mapping[str, Sequence[Row]], label: str = "run") -> list[Row]:
    """The main HRV figures of score rows by name, measure by measure, for a table."""
    rows = [{label: name, **row} for name, scores in runs.items() for row in hrv_figures(scores) if row["references"]]
    return named_features(sorted(rows, key=lambda row: MAIN_HRV.index(row["feature"])))


def _cautions(runs: Mapping[str, Metrics]) -> list[str]:
    tested = {frozenset(map(recording_key, metrics["recordings"])) for metrics in runs.values()}
    leaking = [name for name, metrics in runs.items() if metrics["leaks"]]
    texts = [
        any(metrics["simulated"] for metrics in runs.values()) and SIMULATED,
        leaking and f"Runs that are leaking test on windows that overlap their training windows: {', '.join(leaking)}.",
        len(tested) > 1 and "These runs were not all tested on the same recordings.",
        *(f"{name}: {caution}" for name, metrics in runs.items() if (caution := code_caution(metrics))),
    ]
    return [text for text in texts if isinstance(text, str)]


def _write_tables(folder: Path, runs: Mapping[str, Metrics], rows: Sequence[Row], paired: Sequence[Row]) -> None:
    protocols, commits = (
        ", ".join(dict.fromkeys(values))
        for values in ([row["protocol"] for row in rows], map(short_commits, runs.values()))
    )
    about = [f"Protocol: {protocols}.", *_cautions(runs), f"Made with vitamon at commit {commits}."]
    write_csv(folder / "comparison.csv", rows)
    write_latex(folder / "comparison.tex", rows, ("run", *_FOR_A_PAPER), " ".join(["Means per recording.", *about]))
    if paired:
        write_csv(folder / "paired.csv", paired)
        caption = " ".join(["Paired differences between runs, by person.", *about])
        write_latex(folder / "paired.tex", named_features(paired), _PAIRED_FOR_A_PAPER, caption)


def write_comparison(folder: Path, runs: Mapping[str, Metrics], against: str | None = None) -> list[Row]:
    """report.html and the tables, for runs by name. Returns the `paired_tests`, which take `against`."""
    rows, intervals = comparison_rows(runs), [metrics["confidence_intervals"] for metrics in runs.values()]
    scores = {name: metrics["recordings"] for name, metrics in runs.items()}
    paired = paired_tests(scores, against)
    varying = [key for key in ("protocol", "simulated", "leaks") if len({row[key] for row in rows}) > 1]
    beats, running = table(rows, ("run", *varying, *GROUP_SCORES)), (*RUNNING, "hr_rmse_bpm", "hr_pearson_r")
    parts = [
        *map(notice, _cautions(runs)),
        section("Beats", bars(rows, "run", HEADLINE, intervals), beats, note=BEAT_NOTE),
        section("Heart rate and the pulse wave", table(rows, ("run", "measured", *WAVE_SCORES)), note=WAVE_NOTE),
        section("Running heart rate", bars(rows, "run", RUNNING, intervals), table(rows, ("run", *running))),
    ]
    if hrv := hrv_rows(scores):
        parts.append(section("HRV", table(hrv, ("run", *HRV_SCORES)), note=HRV_NOTE))
    if paired:
        parts.append(
            section("Paired tests, by person", table(named_features(paired), PAIRED_SCORES), note=_PAIRED_NOTE)
        )
    if validated := [{"run": name, **one["validation"]} for name, one in runs.items() if "validation" in one]:
        mixed = any(metrics.get("validation_is_tested") for metrics in runs.values())
        note = _CHOOSE + " Here some validate in one fold and are tested in another, which flatters the winner." * mixed
        columns = ("run", *_CHOOSING, "measured", "recordings")
        parts.append(section("Validation people", table(validated, columns), note=note))
    _write_tables(folder, runs, rows, paired)
    subtitle = f"{len(rows)} runs; whiskers are 95 % confidence intervals over people"
    write_page(folder / "report.html", "Comparison", subtitle, parts)
    return paired
