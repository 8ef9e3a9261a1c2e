import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import rhythm, series
from vitamon.records import BeatSeries
from vitamon.signal.matching import match_beats


def test_a_worked_example():
    """Of ten intervals: one beat is 20 ms late, one is missed, and one extra beat splits an interval."""
    truth_s = np.cumsum([0, 0.8, 0.9, 0.8, 0.7, 0.8, 0.9, 1.0, 0.8, 0.7, 0.8])
    found_s = np.sort(np.r_[np.delete(truth_s + 0.02 * (np.arange(11) == 2), 5), truth_s[8] + 0.35]) + 0.25
    match = match_beats(series(found_s), series(truth_s))
    assert (match.lag_s, match.ibi_mae_ms, match.coverage, match.wrong) == pytest.approx((0.25, 40 / 7, 0.7, 0.3))


def test_a_gap_in_the_reference_makes_no_interval_wrong():
    truth_s = rhythm(30)
    match = match_beats(series(truth_s), series(np.delete(truth_s, range(10, 20))))
    assert (match.coverage, match.wrong) == (1, 0)


def test_no_beats_is_no_coverage():
    assert match_beats(BeatSeries(), series(rhythm(10))).coverage == 0


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 999), st.integers(45, 190), st.floats(-0.3, 0.6), st.sets(st.integers(1, 15), max_size=4))
def test_any_constant_lag_is_free_and_each_lost_beat_costs(seed, bpm, lag_s, lost):
    truth_s = rhythm(30, bpm, seed)
    match = match_beats(series(np.delete(truth_s, list(lost)) + lag_s), series(truth_s))
    assert (match.lag_s, match.ibi_mae_ms) == pytest.approx((lag_s, 0), abs=1e-6)
    assert match.coverage == pytest.approx(1 - len(lost | {index + 1 for index in lost}) / (len(truth_s) - 1))
