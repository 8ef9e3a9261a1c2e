"""Measuring a study."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Literal

from vitamon.api import Measurer, optional_path
from vitamon.methods.model import Runtime
from vitamon.records import ReferenceKind, Reporting, SourceChoice, chosen_options
from vitamon.studies.measuring import chosen_windows
from vitamon.studies.plan import planned
from vitamon.studies.result import StudyResult
from vitamon.studies.run import run_study
from vitamon.vision.region import chosen_region
from vitamon.vision.rotation import chosen_rotation


def study(
    input: str | PathLike[str],
    *,
    out: str | PathLike[str],
    events: str | PathLike[str] | None = None,
    window_s: float | None = None,
    step_s: float | None = None,
    baseline: str | None = None,
    method: str | None = None,
    model: str | PathLike[str] | None = None,
    source: SourceChoice = "auto",
    fps: float | None = None,
    detector: str | PathLike[str] | None = None,
    runtime: Runtime | None = None,
    region: Sequence[int] | None = None,
    force_fps: float | None = None,
    keep_premature: bool = False,
    force_hrv: bool = False,
    edits: str | PathLike[str] | Literal[False] | None = None,
    kind: ReferenceKind | None = None,
    column: str | None = None,
    unit: str | None = None,
    rotation: int | None = None,
    faces: bool = True,
    jobs: int | None = None,
    progress: bool = True,
) -> StudyResult:
    """Measure a folder tree or a manifest of recordings, and write a table and a report to the folder `out`.

    `events` is a table of `subject,condition,start_s,end_s`, or a folder of BIDS events files. `window_s` and `step_s`
    cut each segment into sliding windows. Every condition is compared with `baseline`, which is otherwise the one that
    is named like a rest, or the first. `edits` is a folder of the files that recordings' reports saved. Without
    `faces`, no report has a picture of a person. `jobs` is how many recordings are measured at once. The other
    arguments are those of `measure`.

    A run that was interrupted goes on where it was. A recording that cannot be used keeps its rows, which say why.
    Raises `VitamonError` if the study as a whole cannot be read.
    """
    measurer = Measurer(
        method=method,
        model=optional_path(model),
        source=source,
        fps=fps,
        detector=optional_path(detector),
        runtime=runtime,
        region=chosen_region(region),
        force_fps=force_fps,
        reporting=Reporting(keep_premature, force_hrv),
        edits=False if edits is False else optional_path(edits),
        options=chosen_options(kind, column, unit),
        rotation=chosen_rotation(rotation),
    )
    windows = chosen_windows(window_s, step_s)
    plan = planned(Path(input), optional_path(events), Path(out), measurer, windows, baseline, faces)
    return run_study(plan, jobs, progress)
