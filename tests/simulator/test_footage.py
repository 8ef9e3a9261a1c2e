"""Known pulses in footage. A simulated video stands in for the footage, since its own pulse is known."""

import shutil

import numpy as np
import pytest

from tests.other_simulator import cartoon, pulsing, video
from tests.support import agrees, metrics_of
from vitamon import measure
from vitamon.data.cache import Cache
from vitamon.io.manifest import read_manifest
from vitamon.io.references import read_reference
from vitamon.signal.spectra import power_spectrum
from vitamon.simulator.acting import to_and_fro
from vitamon.simulator.casting import footage_by_person
from vitamon.simulator.takes import load_take
from vitamon.vision.extract import load_clip

SMALL = ("--seconds", 10, "--size", 160, 128, "--jobs", 1)


@pytest.fixture(scope="module")
def footage(tmp_path_factory):
    """Ann twice, and someone that the table does not list. Both blink, and have a pulse of 0.3 % at 60 a minute."""
    folder = tmp_path_factory.mktemp("footage")
    for seed, name in enumerate(["day 1/a.mp4", "b.MKV", "c.mp4"]):
        frames, _ = pulsing(*cartoon(), 60, 4, depth=0.003, seed=seed)
        frames[50:54, 60:67, 65:111] = (150, 115, 95)
        video(folder / name, frames)
    (folder / "people.csv").write_text("file,person\nday 1/a.mp4,ann\nb.MKV,ann\n")
    return folder


def test_a_takes_own_pulse_is_measured_and_taken_out(footage):
    take = load_take(footage / "c.mp4", Cache())
    skin = take.frames[0, ..., 3] > 200
    skin[: int(take.poses[0, 1, 2])] = False  # where the blink is
    green = take.frames[:, skin, 1].mean(axis=1)

    def size(values):
        frequency_hz, power = power_spectrum(values / values.mean(), 30)
        return np.sqrt(power[(frequency_hz > 0.7) & (frequency_hz < 2.3)].sum())

    assert size(green) == pytest.approx(0.0028, rel=0.25)
    assert size(green * (1 - take.own_pulse[:, 1])) < size(green) / 3


def test_playback_never_jumps_and_has_no_rhythm():
    numbers = to_and_fro(np.random.default_rng(0), np.zeros(75), 25, 3000)
    assert (numbers.min() >= 0, numbers.max() <= 74, set(np.diff(numbers))) == (True, True, {-1, 1})
    assert np.diff(np.flatnonzero(np.diff(numbers, 2))).std() > 5


def test_the_injected_pulse_is_the_one_that_is_read(cli, tmp_path, footage):
    options = ("--footage", footage, "--people", 2, "--bpm", 97, "--bitrate", 1.5, "--conditions", "L5")
    assert cli("simulate", "out", *options, "--fps", 30, *SMALL).status == 0
    rows = read_manifest(tmp_path / "out/manifest.csv", [])
    assert [(row.subject, row.simulated) for row in rows] == [("ann", True), ("c", True)]
    for row in rows:
        assert 8 * row.input.stat().st_size / 10 == pytest.approx(1.5e6, rel=0.25)
        truth = read_reference(row.input.with_name(f"{row.input.stem}_beats.csv"))
        assert agrees(measure(row.input).beats, truth.time_s, mae_ms=25)


def test_a_photograph_blinks_as_the_footage_does(cli, tmp_path, footage, real_data):
    (tmp_path / "photos").mkdir()
    shutil.copy(real_data / "london/001_neutral.jpg", tmp_path / "photos")
    options = ("--footage", footage, "--only", "c", "--portraits", "photos", "--people", 2, "--crf", 4)
    assert cli("simulate", "out", *options, *SMALL).status == 0
    rows = read_manifest(tmp_path / "out/manifest.csv", [])
    assert [row.subject for row in rows] == ["c", "photo-001"]
    green = load_clip(rows[1].input, wanted=["pixels"]).views["pixels"][:, 1].astype(float)
    sudden = np.abs(np.diff(np.log(green), axis=0)).max(axis=0)
    assert sudden[6:9, 4:16].max() > 4 * np.median(sudden[10:13, 4:16])


@pytest.mark.slow
def test_training_takes_a_folder_and_keeps_its_people_apart(cli, tmp_path, footage):
    data = ("data=simulated_footage", f"data.footage={footage}", "data.people=4", "data.duration_s=6", "workers=1")
    tiny = ("model=vitamon_lite", "trainer.step_limit=2", "model.schedule.batch_size=2", "model.calibration_traces=0")
    assert cli("train", *data, "data.conditions=[home]", *tiny, "output_dir=run").status == 0
    (fold,) = metrics_of(tmp_path / "run")["folds"]
    assert sorted([fold["train_subjects"], fold["test_subjects"]]) == [["ann"], ["c"]]


def test_bad_footage_is_named(cli, tmp_path, footage):
    assert cli("simulate", "a", "--footage", "gone").refused("gone: no such folder")
    assert cli("simulate", "b", "--footage", footage, "--without", "bob").refused("nobody called 'bob'")
    video(tmp_path / "bad/wall.mp4", np.full((40, 64, 64, 3), 99, np.uint8))
    (tmp_path / "bad/junk.mp4").write_text("junk")
    assert cli("simulate", "c", "--footage", "bad", "--jobs", 1).refused("wall.mp4: no face", "junk.mp4: not a video")
    (tmp_path / "bad/people.csv").write_text("file,person\nlost.mp4,x\n")
    assert cli("simulate", "d", "--footage", "bad").refused("people.csv, line 2", "lost.mp4")


def test_people_and_files_are_the_same_however_their_accents_are_composed(tmp_path):
    for name in ("\u00e9.mp4", "b.mp4"):
        (tmp_path / name).touch()
    (tmp_path / "people.csv").write_text("file,person\ne\u0301.mp4,Zoe\u0308\nb.mp4,Zo\u00eb\n", "utf-8")
    assert {name: len(paths) for name, paths in footage_by_person(tmp_path).items()} == {"Zo\u00eb": 2}
