"""Flicker, steps and repeated frames are taken out before the network, and nothing else is."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tests.support import FINGER_COLOUR, agrees, colour_trace, film_face, pulse_wave, rhythm, write_columns, write_video
from vitamon import measure
from vitamon.benchmark import rooms
from vitamon.benchmark.room_inputs import frame_times, still_face, under_mains, with_freezes, with_steps
from vitamon.methods.lite.cleaning.cleaner import Cleaner
from vitamon.methods.lite.grid import Frames, Grid
from vitamon.methods.registry import load_method
from vitamon.methods.verdict import run_method
from vitamon.records import Clip, Filming
from vitamon.signal.resample import runs
from vitamon.signal.steady import LOOK_AHEAD_S
from vitamon.simulator.rhythm import Heart
from vitamon.vision.extract import load_clip

rng = np.random.default_rng
lite = cache(lambda: load_method("vitamon-lite"))


@cache
def face(fps=30, uneven=False, seconds=14, bpm=68, alive=True):
    return still_face(rng(1), frame_times(rng(2), seconds, fps, uneven), Heart(bpm, 35), alive)


def frames_of(clip):
    return Frames.of(clip.time_s, clip.regions, clip.views)


def trace(time_s, rgb):
    return Clip(time_s, rgb[:, None].astype(np.float32), "fingertip")


def cleaned(clip):
    return Cleaner().push(frames_of(clip), last=True)


def unchanged(clip):
    pairs = zip(vars(cleaned(clip)).values(), vars(frames_of(clip)).values(), strict=True)
    return all(np.array_equal(after, before) for after, before in pairs)


def measured(clip):
    return run_method("", "", lite(), clip)[0]


def green_changes(frames, after_s=4):
    """Of each row of the picture, or of the trace."""
    green = frames.regions[:, :, 1] if frames.pixels is None else frames.pixels[:, 1].mean(axis=2)
    return np.diff(np.log(green), axis=0)[frames.time_s[1:] > after_s]


def left_over(disturbed, clean, after_s=8):
    """The RMS of what cleaning leaves of a disturbance, as a share of the disturbance."""
    truth, before, after = (
        green_changes(x, after_s) for x in (frames_of(clean), frames_of(disturbed), cleaned(disturbed))
    )
    return np.std(after - truth) / np.std(before - truth)


@pytest.mark.parametrize("kind", ["video", "trace"])
@pytest.mark.parametrize(
    ("fps", "mains_hz", "uneven"),
    [
        *[(fps, 50, False) for fps in (15, 24, 29.97, 30, 60)],
        *[(fps, 60, False) for fps in (25, 50)],
        *[(30, mains_hz, True) for mains_hz in (50, 60)],
    ],
)
def test_mains_flicker_is_taken_out_at_any_frame_rate(fps, mains_hz, uneven, kind):
    clean = face(fps, uneven)
    flickering = under_mains(rng(3), clean, mains_hz, 0.05)
    assert left_over(getattr(flickering, kind)(), getattr(clean, kind)()) < 0.08


@pytest.mark.parametrize("fault", ["late stamps", "stamps in whole ms", "dropped frames", "a rate stated 0.7 % off"])
def test_flicker_is_followed_on_a_faulty_clock(fault):
    clean = face()
    time_s, kept = clean.time_s, np.ones(len(clean.time_s), bool)
    match fault:
        case "late stamps":
            time_s = time_s + rng(4).uniform(0, 0.025, len(time_s))
        case "stamps in whole ms":
            time_s = time_s.round(3)
        case "dropped frames":
            time_s, kept = time_s + rng(4).uniform(0, 0.004, len(time_s)), rng(5).random(len(time_s)) > 0.05
        case _:
            time_s = time_s * 1.007
    clips = [scene.trace() for scene in (under_mains(rng(3), clean, 50, 0.05), clean)]
    assert left_over(*(replace(clip, time_s=time_s[kept], regions=clip.regions[kept]) for clip in clips)) < 0.08


@pytest.mark.parametrize(
    ("fps", "mains_hz", "depth"), [(30, 50, 0.0025), (30, 50, 0.1), (24, 50, 0.02), (29.97, 60, 0.02), (29.5, 60, 0.02)]
)
def test_beats_are_timed_under_flicker(fps, mains_hz, depth):
    scene = under_mains(rng(3), face(fps, seconds=20), mains_hz, depth)
    assert agrees(measured(scene.video()).beats, scene.beats_s, mae_ms=14)


def test_a_pulse_at_the_very_rate_of_the_alias_is_kept():
    scene = face(30.3, seconds=20, bpm=72)
    assert unchanged(scene.video())
    assert agrees(measured(under_mains(rng(3), scene, 60, 0.02).video()).beats, scene.beats_s, mae_ms=16)


@pytest.mark.parametrize(("fps", "mains_hz"), [(30, 50), (24, 50), (30.3, 60), (29.5, 60)])
def test_flicker_without_a_pulse_gets_no_rate(fps, mains_hz):
    scene = under_mains(rng(3), face(fps, alive=False), mains_hz, 0.03)
    assert [measured(clip).heart_rate_bpm for clip in (scene.video(), scene.trace())] == [None, None]


@pytest.mark.parametrize(("fps", "mains_hz"), [(30, 50), (25, 60)])
def test_advice_names_the_flicker_and_not_the_bit_rate(fps, mains_hz):
    scenes = under_mains(rng(3), face(fps, alive=False), mains_hz, 0.02), face(fps, alive=False)
    flickering, steady = (
        " ".join(measured(replace(s.video(), filming=Filming(bits_per_s=5e5))).advice) for s in scenes
    )
    assert f"{mains_hz} Hz" in flickering and "bit rate" not in flickering
    assert "bit rate" in steady and "flicker" not in steady


def test_the_video_under_a_lamp_on_the_mains(real_data):
    result = measure(real_data / "quirks/mains_flicker.mp4")
    assert result.heart_rate_bpm == pytest.approx(82.6, abs=1)
    assert sum(beat.interval_ms or 0 for beat in result.beats) > 17_000


@pytest.mark.parametrize("record", ["04", "08", "12", "20"])
def test_a_real_fingertip_comes_through_unchanged(real_data, record):
    assert unchanged(load_clip(real_data / f"fingertip/welltory/{record}/PPG.csv"))


def test_no_interval_spans_a_real_freeze(real_data, tmp_path):
    time_s, green = np.loadtxt(real_data / "skin/07.csv", delimiter=",", skiprows=1, usecols=(0, 1))[3000:6000].T
    result = measure(write_columns(tmp_path / "green.csv", "time,ppg", time_s, green))
    frozen_s = [time_s[run].mean() - time_s[0] for run in runs(np.diff(green) == 0) if run.stop - run.start > 8]
    timed = [(beat.time_s - beat.interval_ms / 1000, beat.time_s) for beat in result.beats if beat.interval_ms]
    assert len(frozen_s) > 8 and len(timed) > 70
    assert not [at_s for at_s in frozen_s for start_s, stop_s in timed if start_s < at_s < stop_s]


@pytest.mark.slow
def test_flicker_a_step_and_a_freeze_through_a_codec(tmp_path):
    filmed = film_face(tmp_path / "a.mp4", 20, fps=30)
    time_s, readout_s = filmed.time_s[:, None], np.linspace(0, 0.02, filmed.frames.shape[1])
    light = (1 + 0.04 * np.cos(2 * np.pi * 100.05 * (time_s + readout_s))) * np.where(time_s > 7, 0.75, 0.95)
    frames = (filmed.frames * light[..., None, None].astype(np.float32)).round().astype(np.uint8)
    frames[390:420] = frames[390]
    beats = measure(write_video(tmp_path / "b.mp4", frames, rate=30)).beats
    assert agrees(beats, filmed.beats_s, mae_ms=15, coverage=0.7)
    assert not [beat for beat in beats if beat.interval_ms and 0 < beat.time_s - 13.6 < beat.interval_ms / 1000]


def test_a_lamp_is_followed_as_it_is_switched_on_and_off():
    clean = face(seconds=30).trace()
    lit = ((clean.time_s > 5) & (clean.time_s < 16))[:, None, None]
    regions = np.where(lit, under_mains(rng(3), face(seconds=30), 50, 0.03).trace().regions, clean.regions)
    error = (cleaned(replace(clean, regions=regions)).regions / clean.regions - 1)[:, 0, 1]
    assert np.abs(np.diff(error[(clean.time_s > 10) & (clean.time_s < 16)])).max() < 0.001
    assert np.abs(np.diff(error[clean.time_s > 18])).max() < 0.001


@pytest.mark.parametrize("fps", [10, 15, 24, 25, 30, 60])
def test_clean_recordings_come_through_unchanged(fps):
    assert unchanged(face(fps).video())
    # Sharp upstrokes, and paced hearts whose harmonics lie on the aliases of the mains.
    time_s = np.arange(15 * fps) / fps
    for bpm in (36, 60, 75, 100, 120, 150, 200):
        wave = pulse_wave(time_s, rhythm(15, bpm, swing=0))
        rgb = FINGER_COLOUR * (1 - wave[:, None] * [0.04, 0.08, 0.02]) + rng(bpm).normal(0, 0.002, (len(time_s), 3))
        assert unchanged(trace(time_s, rgb)), bpm


def test_a_beat_three_times_as_strong_is_no_step():
    time_s, rgb, beats_s = colour_trace(15)
    assert unchanged(trace(time_s, rgb * (1 - 2 * pulse_wave(time_s, beats_s[[10]])[:, None] * [0.02, 0.04, 0.01])))


@pytest.mark.parametrize("kind", ["video", "trace"])
@pytest.mark.parametrize(
    ("size", "frames", "colours"),
    [(0.04, 1, (1, 1, 1)), (0.4, 1, (1, 1, 1)), (0.3, 4, (1, 1, 1)), (0.2, 3, (1, 0.5, -1))],
)
def test_steps_of_exposure_and_white_balance_are_taken_out(size, frames, colours, kind):
    stepping = with_steps(rng(3), face(), size, frames, colours)
    assert left_over(getattr(stepping, kind)(), getattr(face(), kind)(), after_s=0) < 0.1


def test_a_step_is_taken_out_under_flicker_too():
    scene = with_steps(rng(4), under_mains(rng(3), face(), 50, 0.03), 0.3, 1)
    assert np.abs(green_changes(cleaned(scene.trace()))).max() < 0.02


@pytest.mark.parametrize("kind", ["video", "trace"])
@pytest.mark.parametrize(("every_s", "lasting_s"), [(0.1, 0), (1, 0.1), (8, 5)])
def test_just_the_repeated_frames_are_dropped(every_s, lasting_s, kind):
    clip = getattr(with_freezes(rng(3), face(seconds=20), every_s, lasting_s), kind)()
    repeated, later = np.r_[False, (np.diff(clip.regions, axis=0) == 0).all(axis=(1, 2))], clip.time_s > 1
    assert repeated.sum() > 30
    assert np.array_equal(~cleaned(clip).present[later], repeated[later])


def test_a_long_freeze_is_a_gap_and_never_an_interval():
    time_s, rgb, _ = colour_trace(20)
    rgb[300:318] = rgb[300]
    beats = measured(trace(time_s, rgb)).beats
    timed = [(beat.time_s - beat.interval_ms / 1000, beat.time_s) for beat in beats if beat.interval_ms]
    assert len(timed) > 15
    assert not [span for span in timed if span[0] < 10.3 < span[1]]


@pytest.mark.parametrize("filled_from", [299, 320])
def test_a_freeze_is_found_in_a_table_of_one_channel(filled_from, tmp_path):
    time_s, rgb, _ = colour_trace(20)
    green = rgb[:, 1] + 0.05 * time_s
    green[300:320] = green[filled_from]
    clip = load_clip(write_columns(tmp_path / "green.csv", "time,ppg", time_s, green))
    assert np.flatnonzero(~cleaned(clip).present).tolist() == list(range(300, 320))


def test_a_rounded_or_clipped_trace_is_not_frozen():
    time_s, rgb, _ = colour_trace(20)
    assert cleaned(trace(time_s, rgb.round())).present.all()
    clipped = np.minimum(rgb[:, :1], np.median(rgb[:, 0])) * [1, 0, 0]
    assert cleaned(trace(time_s, clipped)).present[time_s > 2].all()


@cache
def everything():
    scene = with_steps(rng(4), under_mains(rng(3), face(), 50, 0.03), 0.2, 3)
    scene = with_freezes(rng(6), with_freezes(rng(5), scene, 1, 0), 6, 0.7)
    return replace(scene, time_s=scene.time_s + rng(7).uniform(0, 0.012, len(scene.time_s)))


@pytest.mark.parametrize("kind", ["video", "trace"])
@pytest.mark.parametrize("chunk", [1, 7, 100])
def test_chunking_does_not_change_the_samples(chunk, kind):
    frames, grid = frames_of(getattr(everything(), kind)()), Grid(steady=True, clean=True)
    starts = range(0, len(frames), chunk)
    pieces = [grid.push(frames[start : start + chunk], last=start == starts[-1]) for start in starts]
    np.testing.assert_allclose(np.concatenate(pieces), Grid(steady=True, clean=True).push(frames, True), atol=2e-3)


def test_the_benchmark_sets_cleaning_beside_none():
    lamp = [room for room in rooms.LAMPS if room.name == "50 Hz, 10 % deep, 30 fps"]
    off, on, *_ = rows = rooms.disturbed(None, people=1, rooms=lamp)
    assert [row["cleaning"] for row in rows] == ["off", "on"] * 2
    assert on["coverage"] > max(off["coverage"], 0.9) and on["ibi_mae_ms"] < on["metronome_mae_ms"]
    assert rooms.false_rates(None, people=1, rooms=lamp)[1] == {"cleaning": "on", "given_a_rate": 0, "inputs": 2}


def test_cleaning_adds_no_delay():
    frames = frames_of(under_mains(rng(3), face(), 50, 0.03).video())[:200]
    assert len(Grid(steady=True, clean=True).push(frames)) == len(Grid(steady=True).push(frames))
    assert Cleaner().push(frames).time_s[-1] > frames.time_s[-1] - LOOK_AHEAD_S - 1 / 30
