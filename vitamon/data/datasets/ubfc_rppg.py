"""UBFC-rPPG, parts 1 and 2."""

import re
from functools import partial
from pathlib import Path

import numpy as np

from vitamon.data.datasets.listing import first_present, found, pulse_wave
from vitamon.io.cells import read_cells
from vitamon.io.table import read_table
from vitamon.records import Recording, Reference


def _part1_pulse(path: Path) -> Reference:
    """Despite its suffix, comma-separated: time in ms, heart rate, SpO2, PPG."""
    table = read_table(path)
    return pulse_wave(table.numbers(0) / 1000, table.numbers(3))


def _part2_pulse(path: Path) -> Reference:
    """Three rows: PPG, an unreliable heart rate, and time in seconds with repeats and jumps."""
    wave, _, time_s = (np.array(row, float) for row in read_cells(path).rows)
    distinct = np.diff(time_s, prepend=-np.inf) > 0
    return pulse_wave(time_s[distinct], wave[distinct])


def recordings(path: Path, warnings: list[str]) -> list[Recording]:
    listed = []
    for folder in (entry for entry in [path, *found(path, "**/*")] if entry.is_dir()):
        if match := re.fullmatch(r"(\d+)-gt|(after-exercise)", folder.name):
            subject, reference, reader = f"part1-{match[1] or match[2]}", folder / "gtdump.xmp", _part1_pulse
        elif re.fullmatch(r"subject\d+", folder.name):
            subject, reference, reader = folder.name, folder / "ground_truth.txt", _part2_pulse
        else:
            continue
        # Drive's exports rename the video.
        video = first_present([folder / "vid.avi", *found(folder, "*.avi")], folder / "vid.avi")
        condition = "after-exercise" if folder.name == "after-exercise" else ""
        listed.append(
            Recording(
                subject, video, reference, condition=condition, source="face", read_reference=partial(reader, reference)
            )
        )
    if any(row.condition for row in listed):
        warnings.append("after-exercise is taken as a person of their own; the data set does not say who it is")
    return listed
