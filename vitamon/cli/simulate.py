"""`vitamon simulate`."""

import argparse
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import partial
from pathlib import Path

from vitamon.cli.main import MEASURED
from vitamon.io.atomic import new_folder, require_unused
from vitamon.simulator.conditions import CONDITIONS
from vitamon.simulator.faces import SKIN_TONES
from vitamon.simulator.stress_study import StressStudy, write_stress_study
from vitamon.simulator.study import Cohort, write_study

_STRESS_STUDY_OPTIONS = ("folder", "stress_study", "people", "seconds", "seed", "rhythms", "rhythm_rate", "jobs")


def _write(folder: Path, write: Callable[[Path], Path]) -> int:
    """A new folder appears whole or not at all, so the same command works again after an interruption."""
    require_unused(folder)
    with nullcontext(folder) if folder.exists() else new_folder(folder) as staging:
        manifest = write(staging)
    print(folder / manifest.name)
    return MEASURED


def _stress_study(args: argparse.Namespace) -> int:
    given = {"people": args.people, "condition_s": args.seconds, "rhythms": args.rhythms and Path(args.rhythms)}
    chosen = {name: value for name, value in given.items() if value is not None}
    design = StressStudy(rhythm_rate_hz=args.rhythm_rate, seed=args.seed, **chosen)
    return _write(args.folder, partial(write_stress_study, design, workers=args.jobs))


def run(argv: Sequence[str]) -> int:
    usual = Cohort()
    parser = argparse.ArgumentParser(
        "vitamon simulate", description="Write simulated videos, ECGs, true beats and a manifest."
    )
    parser.add_argument("folder", type=Path, metavar="DIR")
    add = parser.add_argument
    add("--stress-study", action="store_true", help="an example for `study`: 12 people sit, and then do sums")
    add("--people", type=int, metavar="N", help=f"default: {usual.people}")
    add("--sessions", type=int, default=usual.sessions, metavar="N", help="recordings of each person in each condition")
    add("--seconds", type=float, metavar="S", help=f"of each condition; default: {usual.duration_s:g}")
    add("--seed", type=int, default=usual.seed, metavar="N", help="another seed gives other people")
    add("--conditions", nargs="+", default=usual.conditions, metavar="NAME", help=", ".join(CONDITIONS))
    add("--tones", nargs="+", default=usual.tones, metavar="NAME", help=", ".join(SKIN_TONES))
    add("--bpm", type=float, metavar="N", help="everyone's mean heart rate")
    add("--rmssd", type=float, nargs=2, metavar=("LOW", "HIGH"), help="spread people's RMSSD over this range, in ms")
    add("--fps", type=float, metavar="N", help="default: 15 for faces, 30 for fingertips")
    add("--size", type=int, nargs=2, metavar=("WIDTH", "HEIGHT"))
    add("--crf", type=int, metavar="N", help="H.264 quality; higher is worse")
    add("--bitrate", type=float, metavar="MBIT", help="Mbit/s, in place of --crf")
    add("--clock-error", type=float, default=0.0, metavar="S", help="put the ECG's clock off by up to this, with drift")
    add("--portraits", metavar="DIR", help="photographs of faces to use instead of drawn ones")
    add("--footage", metavar="DIR", help="videos of faces to put the pulses into; --portraits then move as they do")
    add("--only", nargs="+", default=(), metavar="PERSON", help="use only these people of the footage")
    add("--without", nargs="+", default=(), metavar="PERSON", help="leave these people of the footage out")
    add("--rhythms", metavar="DIR", help="lists of R-peak sample numbers to use instead of made-up rhythms")
    add("--rhythm-rate", type=float, default=usual.rhythm_rate_hz, metavar="HZ", help="the rhythms' sampling rate")
    add("--jobs", type=int, metavar="N", help="videos to make at once (default: one for each core)")
    args = parser.parse_args(argv)
    if args.stress_study:
        given = [name for name, value in vars(args).items() if value != parser.get_default(name)]
        if unused := [name for name in given if name not in _STRESS_STUDY_OPTIONS]:
            parser.error(f"--{unused[0].replace('_', '-')} does not go with --stress-study")
        return _stress_study(args)
    camera = {"fps": args.fps, "quality": args.crf, "bitrate_mbit": args.bitrate}
    camera |= dict(zip(("width", "height"), args.size or (), strict=False))
    cohort = Cohort(
        people=usual.people if args.people is None else args.people,
        conditions=args.conditions,
        sessions=args.sessions,
        duration_s=usual.duration_s if args.seconds is None else args.seconds,
        seed=args.seed,
        tones=args.tones,
        camera={name: value for name, value in camera.items() if value is not None},
        rate_bpm=args.bpm,
        rmssd_ms=args.rmssd,
        clock_error_s=args.clock_error,
        portraits=args.portraits,
        rhythms=args.rhythms,
        rhythm_rate_hz=args.rhythm_rate,
        footage=args.footage,
        only=args.only,
        without=args.without,
    )
    return _write(args.folder, partial(write_study, cohort, workers=args.jobs))
