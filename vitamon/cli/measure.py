"""`vitamon measure`."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import get_args

from vitamon.analysis import chosen_segment
from vitamon.api import Measurer, shared, workers_for
from vitamon.cli.main import MEASURED, NO_PULSE, UNUSABLE, complain
from vitamon.cli.results import as_json, as_text, save_and_tell
from vitamon.errors import VitamonError
from vitamon.io.formats.edits_search import is_edits_name
from vitamon.io.parallel import parallel_map
from vitamon.io.tables.table import GIVEN_UNITS_S
from vitamon.methods.registry import DEFAULT_METHOD, METHODS
from vitamon.records import MEASURED_KINDS, Estimate, Measurement, Reporting, SourceChoice, chosen_options
from vitamon.report.files import make_folder
from vitamon.report.names import output_names
from vitamon.vision.region import chosen_region
from vitamon.vision.rotation import chosen_rotation


def add_shared_options(
    parser: argparse.ArgumentParser,
    out_help: str = "write the beats, intervals and pulse, the JSON and an HTML report here",
) -> None:
    """Those that `live` and `study` have too."""
    parser.add_argument("--method", metavar="NAME", help=f"{', '.join(METHODS)} (default: {DEFAULT_METHOD})")
    parser.add_argument("--model", type=Path, metavar="DIR", help="a trained model's folder, or an exported bundle")
    parser.add_argument("--runtime", choices=("onnx", "tflite"), help="which of a bundle's formats to run")
    parser.add_argument(
        "--source", choices=get_args(SourceChoice), default="auto", help="skin: the picture is already skin"
    )
    parser.add_argument("--region", metavar="X,Y,W,H", help="look only here, in pixels of the picture as displayed")
    parser.add_argument("--fps", type=float, metavar="N", help="the frame rate, for input without frame times")
    parser.add_argument("--force-fps", type=float, metavar="N", help="the true frame rate, whatever the input says")
    parser.add_argument("--frame-times", type=Path, metavar="FILE", help="a table with each frame's true time")
    parser.add_argument("--keep-premature", action="store_true", help="leave premature beats in HRV")
    parser.add_argument("--force-hrv", action="store_true", help="give each measure of HRV however wide its range")
    parser.add_argument("--detector", type=Path, metavar="FILE", help="a YuNet face detector, for turned heads")
    parser.add_argument("--out", type=Path, metavar="DIR", help=out_help)
    parser.add_argument("--no-faces", action="store_true", help="leave the pictures of the face out of reports")


def add_file_options(parser: argparse.ArgumentParser) -> None:
    """Those that only a stored recording has."""
    add = parser.add_argument_group("how to read a file that does not say").add_argument
    add("--kind", choices=MEASURED_KINDS, help="what a table holds")
    add("--column", metavar="NAME", help="the column or channel; without a header, its number from 1")
    add("--unit", choices=GIVEN_UNITS_S, help="of the intervals or the beats, or else of the time column")
    add("--rate", dest="force_fps", type=float, metavar="HZ", help="of the rows, or of the samples that beats count")
    add("--rotation", type=int, metavar="DEGREES", help="turn a video clockwise by 0, 90, 180 or 270")
    edits = parser.add_mutually_exclusive_group()
    edits.add_argument(
        "--edits", type=Path, metavar="PATH", help="edits saved from a report, or a folder of them, such as Downloads"
    )
    edits.add_argument("--no-edits", action="store_true", help="leave out even the edits that lie beside an input")


def with_file_options(measurer: Measurer, args: argparse.Namespace) -> Measurer:
    if args.edits and not args.edits.exists():
        raise VitamonError(f"{args.edits}: no such file or folder of edits")
    options, rotation = chosen_options(args.kind, args.column, args.unit), chosen_rotation(args.rotation)
    return replace(measurer, edits=False if args.no_edits else args.edits, options=options, rotation=rotation)


def chosen_measurer(args: argparse.Namespace, raw_beats: bool = False) -> Measurer:
    """From the shared options."""
    return Measurer(
        method=args.method,
        model=args.model,
        source=args.source,
        fps=args.fps,
        detector=args.detector,
        runtime=args.runtime,
        region=chosen_region(args.region),
        force_fps=args.force_fps,
        frame_times=args.frame_times,
        reporting=Reporting(args.keep_premature, args.force_hrv, raw_beats),
    )


def _attempt(measurer: Measurer, path: str) -> tuple[Measurement, Estimate] | str:
    try:
        return shared(measurer)(path)
    except VitamonError as error:
        return str(error)


def _recordings(inputs: Sequence[str]) -> list[str]:
    """A pattern such as `videos/*` also names the edits that lie among them, which are found there anyway."""
    recordings = [path for path in inputs if not is_edits_name(Path(path).name)]
    folders = {Path(path).parent for path in recordings}
    if stray := next((path for path in inputs if Path(path).parent not in folders), None):
        raise VitamonError(f"{stray}: edits are no input; name their recording, and give them with --edits")
    return recordings


def run(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        "vitamon measure",
        description="Find the beats, heart rate and HRV in each input.",
        epilog="Exit status: 0 measured, 2 unusable input or usage, 3 read but no reliable pulse.",
    )
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="a video, frames, a crop file, a trace, an ECG or a list of intervals",
    )
    add_shared_options(parser)
    add_file_options(parser)
    parser.add_argument("--start", type=float, metavar="S", help="measure only from this many seconds in")
    parser.add_argument("--end", type=float, metavar="S", help="measure only up to this many seconds in")
    parser.add_argument("--raw-beats", action="store_true", help="give each beat as timed alone, unsmoothed")
    parser.add_argument("--json", action="store_true", help="print one JSON object for each input")
    parser.add_argument("--jobs", type=int, metavar="N", help="inputs to work on at once (default: one for each core)")
    args = parser.parse_intermixed_args(argv)
    args.inputs = _recordings(args.inputs)
    if args.frame_times and len(args.inputs) > 1:
        raise VitamonError(f"{args.frame_times}: one table of frame times cannot serve {len(args.inputs)} inputs")
    measurer = with_file_options(chosen_measurer(args, args.raw_beats), args)
    measurer = replace(measurer, segment=chosen_segment(args.start, args.end))
    shared.cache_clear()
    _ = shared(measurer).loaded  # a bad model is one error, not one for each input
    if args.out:
        make_folder(args.out)
    workers = workers_for([*map(Path, args.inputs)], args.jobs)
    statuses, edited = set(), False
    outcomes = parallel_map(partial(_attempt, replace(measurer)), args.inputs, workers)
    for outcome, name in zip(outcomes, output_names(args.inputs), strict=True):
        if isinstance(outcome, str):
            complain(outcome)
            statuses.add(UNUSABLE)
            continue
        result, estimate = outcome
        for warning in result.warnings:
            complain(f"{result.input}: {warning}", "warning")
        print(as_json(result) if args.json else as_text(result), flush=True)
        statuses.add(MEASURED if result.status == "ok" else NO_PULSE)
        edited |= result.edits_file is not None
        if args.out:
            save_and_tell(args.out, result, estimate, name, not args.no_faces)
    if measurer.edits and not edited and statuses != {UNUSABLE}:
        complain(f"{measurer.edits}: none of the edits there is for what was measured", "warning")
    return UNUSABLE if UNUSABLE in statuses else max(statuses)
