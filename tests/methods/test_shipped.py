"""The shipped networks against their targets, on simulated people that they never saw."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support import ROOT, agrees, colour_trace, goal, made_once
from vitamon.benchmark import pulseless, traces
from vitamon.data.cache import Cache
from vitamon.data.prepare import prepare_study
from vitamon.data.prepared import Settings
from vitamon.methods.registry import load_method
from vitamon.scoring.summary import averages
from vitamon.simulator.rhythm import Heart
from vitamon.simulator.study import cached_study
from vitamon.vision.extract import trace_clip
from vitamon.weights import shipped_folder


def scores(name, items, gate=True, **options):
    return averages(traces.scored(load_method(name, **options), items, gate))


def cohort(**settings):
    return prepare_study(cached_study(Cache(), 1, seed=900, duration_s=30.0, **settings), Settings(workers=1)).used


@pytest.mark.slow
def test_still_faces():
    items = cohort(people=5, conditions=["L3"])
    both, lite = scores("vitamon", items), scores("vitamon-lite", items)
    assert scores("pos", items, gate=False, tolerance=None)["ibi_mae_ms"] > 25, "the simulator is easier than life"
    assert both["ibi_mae_ms"] <= 21.65
    assert both["ibi_mae_ms"] < scores("vitamon", items, phases=1)["ibi_mae_ms"] - 3
    assert lite["ibi_mae_ms"] <= 14.26
    assert min(both["coverage"], lite["coverage"]) >= 0.9


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "mae_ms", "coverage"),
    [({"people": 2, "conditions": ["M1", "M2", "M3"]}, 14.26, 0.9), ({"people": 4, "tones": ["darkest"]}, 25.43, 0.85)],
)
def test_motion_and_dark_skin(settings, mae_ms, coverage):
    lite = scores("vitamon-lite", cohort(**settings))
    assert lite["ibi_mae_ms"] <= mae_ms
    assert lite["coverage"] >= coverage


@pytest.mark.slow
def test_noisy_traces_and_their_confidence():
    items = traces.noisy_faces()
    lite = scores("vitamon-lite", items)
    assert scores("pos", items, gate=False, tolerance=None)["wrong"] > 0.45
    assert (lite["ibi_mae_ms"] <= 35, lite["coverage"] >= 0.5, lite["wrong"] <= 0.15) == (True, True, True)
    for band in traces.reliability(None, items):
        assert band["beats"] < 100 or band["true"] == pytest.approx(band["confidence"], abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("source", ["face", "fingertip"])
def test_extreme_rates_and_true_variability(source):
    slow, fast, variable = traces.extremes(None, source)
    assert slow["doubled_or_halved"] == fast["doubled_or_halved"] == 0
    assert min(slow["measured"], fast["measured"]) >= 0.9
    assert 0.9 <= variable["rmssd_slope"] <= 1.1


def irregular_scores(heart):
    return scores("vitamon-lite", [traces.simulated_item(seed, "fingertip", 40, heart, noise=0.1) for seed in range(8)])


@pytest.mark.parametrize(
    ("heart", "mae_ms", "coverage"), [(Heart(70, 30, ectopic=0.1), 12, 0.9), (Heart(80, 30, irregular=True), 13, 0.85)]
)
def test_irregular_beats_are_not_smoothed_away(heart, mae_ms, coverage):
    lite = irregular_scores(heart)
    assert (lite["ibi_mae_ms"] < mae_ms, lite["coverage"] > coverage) == (True, True)


@pytest.mark.slow
@goal("one trace of the eight is off by over 30 ms")
def test_a_rhythm_that_is_irregular_throughout_is_timed_as_well_as_premature_beats():
    lite = irregular_scores(Heart(80, 30, irregular=True))
    assert (lite["ibi_mae_ms"] < 12, lite["coverage"] > 0.9) == (True, True)


@pytest.mark.parametrize("fps", [10, 120])
def test_the_ends_of_the_frame_rate_range(fps):
    time_s, rgb, beats_s = colour_trace(fps=fps)
    assert agrees(load_method("vitamon-lite").estimate(trace_clip(time_s, rgb)).beats, beats_s, coverage=0.9)


@pytest.mark.slow
def test_noise_does_not_make_a_calm_heart_lively():
    items = [traces.simulated_item(seed, "face", heart=Heart(70, 15), rate_hz=15, noise=0.9) for seed in range(10)]
    given = [row for row in traces.scored(load_method("vitamon-lite"), items) if row.get("rmssd_ms")]
    assert len(given) >= 5
    assert np.mean([row["rmssd_ms"] for row in given]) == pytest.approx(15, abs=5)
    assert np.mean([row["low_rmssd_ms"] <= row["reference_rmssd_ms"] <= row["high_rmssd_ms"] for row in given]) >= 0.8


def false_alarms():
    return made_once("false alarms", lambda _: pulseless.false_alarms(None, each=10))


@pytest.mark.slow
def test_pulseless_inputs():
    rows = false_alarms()
    assert sum(row["vitamon-lite"] for row in rows if row["met_in"] != "calibration") == 0
    # A steady grey rhythm on a face is much like a pulse whose colour a codec has taken.
    assert sum(row["vitamon-lite"] for row in rows if row["met_in"] == "calibration") <= 1


@pytest.mark.slow
@goal("one hunting focus passes for a pulse")
def test_no_pulseless_input_gets_a_rate():
    assert sum(row["vitamon-lite"] for row in false_alarms()) == 0


def test_a_model_of_cells_takes_any_number_of_regions_in_any_order_some_of_them_useless():
    time_s, rgb, beats_s = colour_trace(source="face")
    regions = np.repeat(rgb[:, None], 7, axis=1)
    regions[:, :3] = 90 + np.random.default_rng(0).normal(0, 3, (len(rgb), 3, 3))
    clip, method = (
        replace(trace_clip(time_s, rgb), regions=regions),
        load_method("vitamon-lite", ROOT / "tests/formats/v1/lite-model"),
    )
    beats = method.estimate(clip).beats
    # This stored example is a few channels wide, to keep it small, and cannot reach a full model's 10 ms.
    assert agrees(beats, beats_s, mae_ms=14, coverage=0.9)
    np.testing.assert_allclose(
        method.estimate(replace(clip, regions=regions[:, ::-1])).beats.time_s, beats.time_s, atol=1e-4
    )


def test_the_weights_stay_under_8_mb():
    assert sum(file.stat().st_size for file in shipped_folder("vitamon").parent.rglob("*")) < 8e6
