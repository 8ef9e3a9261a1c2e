import numpy as np
import pytest

from tests.support import agrees, series
from vitamon import measure
from vitamon.io.manifest import read_manifest
from vitamon.io.references import read_reference
from vitamon.signal.resample import even_grid
from vitamon.simulator.pulse import blood_volume, draw_shape
from vitamon.simulator.rhythm import Heart, beat_times, exercise_beat_times
from vitamon.vision.extract import load_clip

SMALL = ("--seconds", 10, "--size", 160, 128, "--jobs", 1)


@pytest.mark.parametrize(("bpm", "rmssd_ms"), [(50, 110), (72, 40), (170, 6)])
def test_rhythms_have_the_rate_and_variability_asked_for(bpm, rmssd_ms):
    interval_ms = series(beat_times(np.random.default_rng(0), Heart(bpm, rmssd_ms), 300)).interval_ms[1:]
    assert 60_000 / interval_ms.mean() == pytest.approx(bpm, rel=0.05)
    assert np.sqrt(np.mean(np.diff(interval_ms) ** 2)) == pytest.approx(rmssd_ms, rel=0.15)


@pytest.mark.parametrize("seed", range(8))
def test_the_wave_rises_fastest_at_the_arrival_time(seed):
    rng = np.random.default_rng(seed)
    shape, peaks_s = draw_shape(rng, varied=True), beat_times(rng, Heart(70, 40), 30)
    wave, lags_s = blood_volume(rng, shape, peaks_s), even_grid(0, 0.5, 500)
    mean_beat = np.interp(peaks_s[3:-3, None] + lags_s, wave.time_s, wave.value).mean(axis=0)
    assert lags_s[np.diff(mean_beat).argmax()] == pytest.approx(shape.arrival_s, abs=0.025)


def test_the_pulse_reaches_the_forehead_after_the_jaw(face):
    green = load_clip(face.path).regions[:, :, 1]
    forehead, jaw = (
        np.fft.rfft(np.diff(green[:, cells].mean(axis=1)) * np.hanning(len(green) - 1)) for cells in ([1, 2], [13, 14])
    )
    frequency_hz = np.fft.rfftfreq(len(green) - 1, 1 / 15)
    band = np.abs(frequency_hz - face.bpm / 60) < 0.15
    assert 0.01 < np.angle(np.sum(jaw[band] * forehead[band].conj())) / (2 * np.pi * face.bpm / 60) < 0.06


def test_a_seed_gives_the_same_study_and_never_overwrites_one(cli, tmp_path):
    for name in "ab":
        assert cli("simulate", name, "--people", 1, *SMALL).status == 0
    (row,) = read_manifest(tmp_path / "a/manifest.csv", [])
    assert row.simulated
    assert row.input.read_bytes() == (tmp_path / "b" / row.input.name).read_bytes()
    assert cli("simulate", "a").refused("not empty")
    assert cli("simulate", "c", "--conditions", "L9").refused("L9")


def test_portraits_and_recorded_rhythms(cli, tmp_path, real_data):
    (tmp_path / "rhythms").mkdir()
    np.savetxt(tmp_path / "rhythms/a.txt", np.cumsum([200, 230] * 20), "%d")
    options = ("--portraits", real_data / "portraits", "--rhythms", "rhythms", "--crf", 6, "--conditions", "L5")
    assert cli("simulate", "out", "--people", 1, *options, *SMALL).status == 0
    truth = read_reference(next((tmp_path / "out").glob("*_beats.csv")))
    assert set(np.round(truth.value[1:])) == {800, 920}
    assert agrees(measure(next((tmp_path / "out").glob("*.mp4"))).beats, truth.time_s, mae_ms=30, coverage=0.6)


def test_the_exercise_ramp_is_the_papers():
    beats_s = exercise_beat_times(np.random.default_rng(0), Heart(75, 2), 1020)
    near = [beats_s[np.abs(beats_s - 60 * minute) < 6] for minute in (1, 10, 16.9)]
    assert [60 / np.diff(part).mean() for part in near] == pytest.approx([75, 130, 85], abs=3)


@pytest.mark.slow
def test_the_papers_outings_are_harder_than_sitting_still(cli, tmp_path):
    assert cli("simulate", "out", "--people", 1, "--conditions", "L3", "R1", "R2", "exercise", *SMALL).status == 0
    clips = {path.name.split("_")[1]: load_clip(path, wanted=["pixels"]) for path in (tmp_path / "out").glob("*.mp4")}
    motion = {name: np.abs(clip.views["cues"][:, :2]).mean() for name, clip in clips.items()}
    assert min(clip.visible.mean() for clip in clips.values()) > 0.9
    assert min(motion["R1"], motion["exercise"]) > 3 * motion["L3"]
    assert np.nanmean(clips["R2"].regions) < 0.8 * np.nanmean(clips["L3"].regions)


def test_an_interrupted_simulation_leaves_nothing_in_the_way_of_the_next(cli, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("vitamon.simulator.study.write_csv", lambda _, rows: interrupt([*rows]))
        assert cli("simulate", "out", "--people", 1, *SMALL).status == 130
    again = cli("simulate", "out", "--people", 1, *SMALL)
    assert (again.status, (tmp_path / again.out.strip()).is_file()) == (0, True)
