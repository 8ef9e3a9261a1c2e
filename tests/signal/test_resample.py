import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import colour_trace
from vitamon.signal.resample import even_grid, resample, uniform_stretches
from vitamon.signal.steady import steady_clock


@settings(max_examples=80, derandomize=True, deadline=None, database=None)
@given(st.lists(st.floats(0.002, 0.25), min_size=12, max_size=80), st.sampled_from([15.0, 30.0]), st.floats(-50, 50))
def test_lines_stay_lines_and_values_stay_in_range(steps_s, rate_hz, slope):
    time_s = np.cumsum(steps_s)
    grid_s = even_grid(time_s[0], time_s[-1], rate_hz)
    inner = (grid_s > time_s[0] + 0.5 / rate_hz) & (grid_s < time_s[-1] - 0.5 / rate_hz)
    np.testing.assert_allclose(
        resample(time_s, slope * time_s, grid_s, rate_hz)[inner], slope * grid_s[inner], atol=1e-6
    )
    assert np.abs(resample(time_s, np.sin(99 * time_s), grid_s, rate_hz)).max() <= 1 + 1e-9


def test_fast_frames_are_averaged_not_dropped():
    time_s, noise = np.arange(12_000) / 120, np.random.default_rng(0).standard_normal(12_000)
    assert resample(time_s, noise, even_grid(0, 99, 30), 30).std() < 0.52


def test_a_short_hole_is_bridged_and_a_long_one_is_not():
    time_s, values = np.arange(90) / 30, np.ones(90)
    values[10:13] = values[40:55] = np.nan
    assert [len(part) for _, part in uniform_stretches(time_s, values, 30)] == [40, 35]


def test_late_stamps_are_steadied():
    time_s, rgb, _ = colour_trace()
    stamps_s = time_s + np.random.default_rng(0).uniform(0, 0.025, len(time_s))
    assert np.std((steady_clock(stamps_s, rgb[:, 0]) - time_s)[200:-10]) < 0.5 * np.std(stamps_s - time_s)


def test_truly_uneven_frames_keep_their_times():
    time_s, rgb, _ = colour_trace(uneven=True)
    np.testing.assert_allclose(steady_clock(time_s, rgb[:, 0])[100:], time_s[100:], atol=1e-9)
