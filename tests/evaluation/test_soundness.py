"""Ways in which a score could come out better, or of other data, than it should."""

import errno
import json

import numpy as np
import pytest

from tests.support import metrics_of, write_columns, write_study, write_trace
from vitamon.data import cache as caching
from vitamon.models.lite.windows import Windows

pytestmark = pytest.mark.usefixtures("no_pictures")

TINY_LITE = ("model.schedule.steps=4", "model.schedule.batch_size=2", "model.calibration_traces=0")


@pytest.fixture
def studies(tmp_path):
    """Three studies of two people each, as `train` settings."""
    header, *rows = write_study(tmp_path, people=6).read_text().splitlines()
    for number, name in enumerate("abc"):
        (tmp_path / f"{name}.csv").write_text("\n".join([header, *rows[2 * number : 2 * number + 2]]))
    return [("data=manifest", f"data.path={name}.csv") for name in "abc"]


def across(name):
    return "protocol=cross", "+data@test_data=manifest", f"test_data.path={name}.csv"


def people_scored(folder):
    return {row["subject"] for row in metrics_of(folder)["recordings"]}


@pytest.mark.slow
def test_a_second_study_is_guarded_and_a_model_remembers_its_parents_people(cli, tmp_path, studies):
    cli("train", "model=vitamon_lite", *TINY_LITE, *studies[0], "output_dir=parent")
    cli("train", "model=vitamon_lite", *TINY_LITE, "model.init=parent/model", *studies[1], "output_dir=child")
    assert cli("evaluate", "model_dir=child/model", *studies[2], *across("a"), "output_dir=run").status == 0
    assert people_scored(tmp_path / "run") == people_scored(tmp_path / "parent")
    assert sum("already learnt" in row["reason"] for row in metrics_of(tmp_path / "run")["left_out"]) == 1


@pytest.mark.slow
def test_accumulated_gradients_come_from_new_batches(cli, monkeypatch, studies):
    draw, drawn = Windows.draw, []

    def noted(self, rng):
        drawn.extend([rng.bit_generator.state["state"]["state"]] * bool(self.augmentation))
        return draw(self, rng)

    monkeypatch.setattr(Windows, "draw", noted)
    assert cli("train", "model=vitamon_lite", *TINY_LITE, *studies[0], "+trainer.accumulate_grad_batches=3").status == 0
    assert len(drawn) == len(set(drawn)) == 12


@pytest.mark.slow
def test_compare_scores_the_model_that_it_is_given(cli, tmp_path, studies):
    cli("train", "model=bayesheart", *studies[0], "output_dir=trained")
    both = "compare={ours:{method:bayesheart},pos:{method:pos}}"
    assert cli("evaluate", both, "model_dir=trained/model", *studies[0], "output_dir=run").status == 0
    assert (
        people_scored(tmp_path / "run/ours")
        == people_scored(tmp_path / "trained")
        < people_scored(tmp_path / "run/pos")
    )
    assert cli("evaluate", "compare={pos:{method:pos}}", "model_dir=trained/model", *studies[0]).refused("no entry")


@pytest.mark.slow
def test_gaps_are_cut_into_the_second_study_too(cli, tmp_path, studies):
    for gaps in ("false", "true"):
        cli("evaluate", "method=green", *studies[0], *across("b"), f"intermittent={gaps}", f"output_dir={gaps}")
    whole, cut = (metrics_of(tmp_path / name)["overall"]["coverage"] for name in ("false", "true"))
    assert cut < whole - 0.1


def test_an_assumed_arrival_time_is_told(cli, tmp_path, studies):
    noise = 100 + np.random.default_rng(0).standard_normal((600, 3))
    write_columns(tmp_path / "p0_0.csv", "time,R,G,B", np.arange(600) / 30, noise)
    assert "0.22 s is assumed" in cli("evaluate", "method=pos", *studies[0], "output_dir=run").err


@pytest.mark.parametrize("fault", [OSError(errno.EMFILE, "Too many open files"), MemoryError()])
def test_a_fault_of_the_machine_stops_the_run_and_spares_the_cache(cli, tmp_path, monkeypatch, studies, fault):
    arguments = ("evaluate", "method=pos", *studies[0], "cache_dir=cache")
    cli(*arguments, "output_dir=first")
    entries = {path: json.loads(path.read_text()) for path in (tmp_path / "cache").glob("*/*/entry.json")}
    load, loads = np.load, []

    def failing(*given):
        loads.append(given)
        if len(loads) == 2:
            raise fault
        return load(*given)

    monkeypatch.setattr(caching.np, "load", failing)
    result = cli(*arguments, "output_dir=second")
    assert (result.refused("a cache entry"), "left out" in result.err) == (True, False)
    assert len(entries) == 4
    assert all(path.exists() for path in entries)


@pytest.mark.slow
def test_fine_tuning_learns_from_known_people_again_but_never_tests_them(cli, tmp_path, studies):
    (tmp_path / "four.csv").write_text("\n".join((tmp_path / "study.csv").read_text().splitlines()[:5]))
    lite = ("train", "model=vitamon_lite", *TINY_LITE, "data=manifest")
    cli(*lite, "data.path=four.csv", "output_dir=parent")
    cli(*lite, "data.path=study.csv", "model.init=parent/model", "output_dir=child")
    parent, child = (metrics_of(tmp_path / name)["folds"][0] for name in ("parent", "child"))
    for role in ("train_subjects", "validation_subjects"):
        assert set() < set(parent[role]) <= set(child[role])
    assert not set(child["test_subjects"]) & {*parent["train_subjects"], *parent["validation_subjects"]}


@pytest.mark.slow
def test_a_recording_that_is_never_right_counts_in_the_latency(cli, tmp_path, studies):
    cli("evaluate", "method=green", *studies[0], "output_dir=right")
    write_trace(tmp_path / "p0_0.csv", seconds=20, bpm=110)
    write_columns(tmp_path / "p1_0.csv", "time,R,G,B", np.arange(600) / 30, np.full((600, 3), 100))
    cli("evaluate", "method=green", *studies[0], "output_dir=wrong")
    right, wrong = (metrics_of(tmp_path / name) for name in ("right", "wrong"))
    assert [row["status"] for row in wrong["recordings"]] == ["ok", "no_signal"]
    assert (right["overall"]["latency_s"] < 5, right["overall"]["ever_right"]) == (True, 1)
    assert [row["latency_s"] for row in wrong["recordings"]] == pytest.approx([20, 20])
    assert [row["within_4_bpm"] for row in wrong["recordings"]] == [0, 0]


@pytest.mark.slow
def test_a_run_does_not_resume_with_a_model_that_has_changed(cli, tmp_path, studies):
    for name, study in (("first", studies[0]), ("second", studies[1])):
        cli("train", "model=bayesheart", *study, f"output_dir={name}")
    arguments = ("evaluate", "method=bayesheart", "model_dir=first/model", *studies[2], "output_dir=run")
    assert cli(*arguments, "fold=0").status == 0
    (tmp_path / "second/model/weights.npz").replace(tmp_path / "first/model/weights.npz")
    assert cli(*arguments).refused("a model that has since changed")


def test_a_copy_read_with_other_options_is_still_a_copy(cli, tmp_path, studies):
    (tmp_path / "copy.csv").write_bytes((tmp_path / "p0_0.csv").read_bytes())
    rows = ["subject,input,reference,source", "a,p0_0.csv,p0_0_beats.csv,", "b,copy.csv,p0_0_beats.csv,fingertip"]
    (tmp_path / "twice.csv").write_text("\n".join(rows))
    assert "same content" in cli("evaluate", "method=green", "data=manifest", "data.path=twice.csv").err
