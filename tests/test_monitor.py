import gc
import sys
import tracemalloc

import av
import numpy as np
import pytest

from tests.support import agrees, colour_trace, film_face, write_columns
from vitamon import Monitor, VitamonError, measure
from vitamon.benchmark.streaming import streamed
from vitamon.data.prepare import prepare_study
from vitamon.data.prepared import Settings
from vitamon.io.manifest import read_manifest
from vitamon.methods.registry import load_method
from vitamon.vision.extract import load_clip


def watch(frames, time_s, monitor=None):
    monitor = monitor or Monitor()
    readings = [*map(monitor.push, frames, time_s)]
    return readings, [beat for reading in [*readings, monitor.finish()] for beat in reading.beats]


@pytest.mark.parametrize("given", ["rgb", "pyav"])
def test_gives_the_beats_of_the_first_pass_on_any_clock(face, given):
    with av.open(str(face.path)) as container:
        readings, beats = watch(face.frames if given == "rgb" else container.decode(video=0), face.time_s + 1000)
    first_pass = load_method("vitamon-lite", second_pass=False).estimate(load_clip(face.path, wanted=["pixels"]))
    np.testing.assert_allclose([b.time_s - 1000 for b in beats], first_pass.beats.time_s, atol=0.005)
    for live, whole in zip(beats, measure(face.path).beats, strict=True):
        assert abs(live.time_s - 1000 - whole.time_s) < 0.003 * np.hypot(live.error_ms, whole.error_ms)
    assert max(reading.time_s - beat.time_s for reading in readings for beat in reading.beats) <= 2.5
    assert [readings[0].status, readings[-1].status] == ["starting", "ok"]
    assert readings[-1].heart_rate_bpm == pytest.approx(face.bpm, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("bpm", "fps"), [(55, 30), (72, 10), (72, 60), (130, 30)])
def test_a_first_heart_rate_by_5_5_s(bpm, fps):
    time_s, rgb, _ = colour_trace(10, fps, bpm)
    readings, _ = watch(rgb, time_s)
    assert next(r.time_s for r in readings if r.heart_rate_bpm and abs(r.heart_rate_bpm / bpm - 1) <= 0.05) <= 5.5
    assert max(reading.time_s - beat.time_s for reading in readings for beat in reading.beats) <= 2.5


@pytest.mark.slow
def test_real_fingertips_with_their_late_stamps(real_data):
    items = prepare_study(
        read_manifest(real_data / "fingertip/welltory/manifest.csv", [])[:4], Settings(workers=1)
    ).used
    for row in streamed(items, None):
        assert row["beats"] == row["beats_live"] > 80
        assert row["largest_difference_ms"] <= 5
        assert row["latest_beat_s"] <= 2.5


def test_recovers_after_darkness_and_from_face_to_finger(tmp_path, face):
    finger = film_face(tmp_path / "a.mp4", action="steady")
    frames = [*face.frames, *(face.frames[:30] // 40), *finger.frames]
    readings, beats = watch(frames, np.arange(len(frames)) / 15)
    assert (readings[200].status, readings[200].heart_rate_bpm) == ("no_signal", None)
    assert "dark" in readings[200].guidance
    assert (readings[-1].status, readings[-1].source) == ("ok", "fingertip")
    assert agrees([beat for beat in beats if beat.time_s > 13], finger.beats_s + 14, coverage=0.7)


def test_guidance(face):
    assert "Cover the lens" in Monitor(source="fingertip").push(face.frames[0], 0).guidance
    shaken = [np.roll(frame, 5 * (number % 2), axis=1) for number, frame in enumerate(face.frames[:20])]
    assert watch(shaken, face.time_s)[0][-1].guidance == "Hold still"


def test_finding_the_face_again_leaves_a_gap(face):
    monitor, beats = Monitor(), []
    for frame, time_s in zip(face.frames, face.time_s, strict=True):
        beats += monitor.push(frame, time_s).beats
        if round(time_s * 15) == 75:
            monitor.find_face_again()
    after = [beat for beat in beats if beat.time_s > 5.1]
    assert after[0].interval_ms is None
    assert after[-1].interval_ms is not None


def bytes_in_use():
    """Without Python's free lists and attribute cache, which fill by tens of kB at a pace that earlier tests set."""
    gc.collect()
    (sys._clear_internal_caches if sys.version_info >= (3, 13) else sys._clear_type_cache)()
    return tracemalloc.get_traced_memory()[0]


@pytest.mark.slow
def test_rolling_hrv_in_constant_memory():
    time_s, rgb, beats_s = colour_trace(150, 10)
    monitor, held = Monitor(hrv_window_s=30), []
    tracemalloc.start()
    for part in np.split(np.arange(1500), 3):
        for index in part:
            reading = monitor.push(rgb[index], time_s[index])
        held.append(bytes_in_use())
    tracemalloc.stop()
    assert held[2] - held[1] < 3_000  # less than one float for each of the 500 frames
    assert reading.hrv.rmssd_ms == pytest.approx(1000 * np.sqrt(np.mean(np.diff(beats_s[-36:-2], 2) ** 2)), rel=0.25)


@pytest.mark.slow
def test_live_hrv_and_its_ranges_are_those_of_measure(tmp_path):
    time_s, rgb, _ = colour_trace(70, source="face")
    rgb += np.random.default_rng(0).normal(0, 0.15, rgb.shape)
    whole, monitor = measure(write_columns(tmp_path / "a.csv", "time,R,G,B", time_s, rgb)), Monitor()
    readings = [*map(monitor.push, rgb, time_s), monitor.finish()]
    assert list(readings[-1].hrv_range) == list(whole.hrv_range)
    for name, ends in whole.hrv_range.items():
        assert readings[-1].hrv_range[name] == pytest.approx(ends, rel=0.05), name
    assert np.ptp(readings[30 * 25].hrv_range["rmssd_ms"]) > np.ptp(readings[-1].hrv_range["rmssd_ms"])
    assert (readings[30 * 10].hrv_range.keys(), readings[30 * 10].hrv_reason_code) == ({"mean_ibi_ms"}, "too_short")
    assert all(0 < beat.error_ms < 30 for reading in readings for beat in reading.beats)


@pytest.mark.slow
def test_live_hrv_leaves_out_the_time_before_there_was_a_pulse():
    time_s, rgb, beats_s = colour_trace(90, source="face")
    rgb[:1500] = rgb.mean(axis=0) + np.random.default_rng(0).normal(0, 0.6, (1500, 3))
    last = watch(rgb, time_s, Monitor(force_hrv=True))[0][-1]
    assert last.hrv.rmssd_ms == pytest.approx(1000 * np.sqrt(np.mean(np.diff(beats_s[beats_s > 50], 2) ** 2)), rel=0.2)


def test_bad_frames_and_times():
    monitor = Monitor()
    monitor.push(np.ones(3), 5)
    with pytest.raises(VitamonError, match="must not fall"):
        monitor.push(np.ones(3), 4)
    with pytest.raises(VitamonError, match="shape"):
        monitor.push(np.ones((8, 8)), 6)


@pytest.mark.parametrize(
    ("step", "advice"), [(0, "stand still"), (33.3, "not milliseconds"), (16.7, "not milliseconds"), (0.5, "Too few")]
)
def test_it_says_what_is_wrong_with_the_clock_and_recovers(step, advice):
    time_s, rgb, _ = colour_trace(10)
    monitor = Monitor()
    last = [monitor.push(colour, number * step) for number, colour in enumerate(rgb[:12])][-1]
    assert (last.status, advice in last.guidance) == ("no_signal", True)
    last = watch(rgb, time_s + 500, monitor)[0][-1]
    assert (last.status, last.guidance) == ("ok", None)
