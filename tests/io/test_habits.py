"""Whatever the habits with which a rhythm is written, it is never read as another in silence."""

from collections import defaultdict

import numpy as np
import pytest

from tests.io.habits import Habits
from tests.support import slow
from vitamon.api import Measurer
from vitamon.errors import VitamonError

SEEDS = [range(50), *slow(range(50, 200), range(200, 1200), range(1200, 2200))]


def outcome(measurer, habits, folder):
    """By the intervals themselves, from which every figure follows."""
    try:
        analysis = measurer.analyse(str(habits.write(folder)))
    except VitamonError:
        return "refused"
    if analysis.method != "contact":
        return "taken for a wave"
    found_ms = analysis.estimate.beats.interval_ms[1:]
    if len(found_ms) == habits.count and np.allclose(found_ms, habits.intervals_ms, atol=0.01):
        return "clean"
    doubts = [text for text in analysis.recorded.warnings if "nothing names" not in text]
    return "questioned" if doubts else "silently wrong"


@pytest.mark.parametrize("seeds", SEEDS, ids=lambda seeds: seeds.start)
def test_one_rhythm_in_many_files(tmp_path, seeds):
    found, measurer = defaultdict(list), Measurer(edits=False)
    for habits in map(Habits.drawn, seeds):
        found[outcome(measurer, habits, tmp_path)].append(habits)
    assert found["silently wrong"] == found["taken for a wave"] == []
    assert len(found["clean"]) >= 0.95 * len(seeds)
