"""The library's breathing rate is Python's."""

import numpy as np
import pytest

from tests.support import pulse_wave, rhythm, series
from vitamon.io.formats.stored import plain
from vitamon.methods.timing_errors import colour_wave
from vitamon.records import Reason
from vitamon.signal.breathing import breathing_rate
from vitamon.signal.breathing_signals import TIMING, size_and_baseline, timing


@pytest.mark.slow
def test_clear_faint_uneven_broken_long_and_short_pulses(library):
    rng, cases, expected = np.random.default_rng(0), [], []
    for seconds, per_min, depth, swing, gap in [
        (60, 15, 0.2, 0.04, False),
        (45, 6, 0.3, 0.0, False),
        (70, 22, 0.3, 0.02, True),
        (60, 25, 0.05, 0.05, False),
        (200, 12, 0.1, 0.01, False),
        (60, 10, 0.4, None, False),
        (60, 15, 0.0, None, False),
        (25, 15, 0.2, 0.04, False),
    ]:
        time_s = np.arange(30 * seconds) / 30
        beats_s = np.cumsum(rng.uniform(0.45, 1.1, 100)) if swing is None else rhythm(seconds, swing=swing)
        beats_s = beats_s[(beats_s > 0) & (beats_s < seconds)] + rng.normal(0, 0.004, 1)
        beats_s = beats_s + rng.normal(0, 0.004, len(beats_s))
        breath = depth * np.sin(2 * np.pi * per_min * time_s / 60)
        colours = -(pulse_wave(time_s, beats_s) * (1 + breath) + breath)[:, None] * [4, 10, 6]
        colours += rng.normal(0, 0.5, colours.shape)
        colours[600 : 600 + 90 * gap] = np.nan
        wave, beats = colour_wave(time_s, colours), series(beats_s)
        cases.append([wave.time_s, wave.changes.T, wave.seen * 1, plain(vars(beats))])
        expected.append(breathing_rate({TIMING: timing(beats), **size_and_baseline(wave, beats)}))
    for ours, theirs in zip(library("breathing", *cases), expected, strict=True):
        assert ours == pytest.approx(theirs._asdict(), abs=1e-4)
    assert [expected[i].per_min for i in (0, 1, 2, 4, 5)] == pytest.approx([15, 6, 22, 12, 10], abs=1)
    assert {one.code for one in expected if isinstance(one, Reason)} >= {"too_noisy", "too_short"}
