"""However a run's folds are carried out, its metrics are the same."""

import csv
import subprocess
import sys
import time
from importlib.util import find_spec

import pytest
import yaml

from tests.support import ROOT, made_once, metrics_of, needs, write_study, write_trace

EVALUATE = [sys.executable, ROOT / "scripts/evaluate.py"]


def run_serially(folder):
    settings = ["method=vitamon-lite", "data=manifest", f"data.path={write_study(folder, people=2)}"]
    settings += ["model.schedule.steps=8", "model.schedule.batch_size=4", "model.calibration_traces=0"]
    subprocess.run([*EVALUATE, *settings, f"output_dir={folder / 'run'}"], check=True)
    return settings, metrics_of(folder / "run")


@pytest.fixture
def serial():
    return made_once("serial run", run_serially)


@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_metrics(tmp_path, serial):
    settings, expected = serial
    command = [*EVALUATE, *settings, f"output_dir={tmp_path}"]
    with subprocess.Popen(command) as process:
        while not (tmp_path / "folds/001/checkpoints/network.ckpt").exists() and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    assert not (tmp_path / "metrics.json").exists()
    finished = (tmp_path / "folds/000/scores.json").stat().st_mtime_ns
    subprocess.run(command, check=True)
    assert metrics_of(tmp_path) == expected
    assert (tmp_path / "folds/000/scores.json").stat().st_mtime_ns == finished


@pytest.mark.slow
def test_folds_as_submitit_jobs(tmp_path, serial):
    needs(find_spec("submitit"), "the extra `slurm`")
    settings, expected = serial
    launcher = ["--multirun", "hydra/launcher=submitit_local", "fold=range(2)", f"output_dir={tmp_path / 'run'}"]
    subprocess.run([*EVALUATE, *launcher, *settings], check=True, cwd=tmp_path)
    assert len(list(tmp_path.glob("multirun/*/.submitit/*/*_result.pkl"))) == 2
    assert metrics_of(tmp_path / "run") == expected


@pytest.mark.slow
def test_earlier_results_are_never_replaced(cli, tmp_path):
    arguments = ("evaluate", "data=manifest", f"data.path={write_study(tmp_path)}", "output_dir=run")
    assert cli(*arguments, "method=pos").status == 0
    before = metrics_of(tmp_path / "run")
    assert cli(*arguments, "method=green").refused("other settings", "method")
    write_trace(tmp_path / "p0_0.csv", seconds=21, bpm=62)
    assert cli(*arguments, "method=pos").refused("other data")
    assert metrics_of(tmp_path / "run") == before
    assert cli(*arguments[:-1], "method=pos", f"output_dir={tmp_path}").refused("not a run's folder")


@pytest.mark.slow
def test_the_twelve_algorithm_comparison(cli, tmp_path):
    cli(
        "evaluate",
        "experiment=bayesheart_comparison",
        "data=manifest",
        f"data.path={write_study(tmp_path, 1, seconds=40)}",
        "output_dir=run",
        "intermittent=true",
    )
    runs = metrics_of(tmp_path / "run")["runs"]
    assert len(runs) == 12
    entries = yaml.safe_load((tmp_path / "run/config.yaml").read_text())["compare"].values()
    assert {(entry["options"]["averaged"], entry["options"]["recover_after"]) for entry in entries} == {(1, 3)}
    for overall in runs.values():
        assert overall["mean_error_rate"] < 0.1
        assert 0 < overall["latency_s"] < 25
        assert 0.3 < overall["utilisation"] <= 1


@pytest.mark.slow
def test_each_choice_of_ica_component(cli, tmp_path):
    study = ("data=manifest", f"data.path={write_study(tmp_path, 2, seconds=35, source='face')}")
    cli("evaluate", "experiment=ica_components", *study, "output_dir=run")
    errors = {name: overall["hr_mae_bpm"] for name, overall in metrics_of(tmp_path / "run")["runs"].items()}
    assert list(errors) == ["ica-first", "ica-second", "ica-third", "ica-highest"]
    # One component holds the pulse, and the other two only noise.
    assert errors["ica-highest"] == min(errors.values()) < 2 < sorted(errors.values())[2]


def test_checking_a_study(cli, tmp_path):
    manifest = write_study(tmp_path, people=2, seconds=40)
    rows = manifest.read_text().splitlines()
    manifest.write_text(
        "\n".join([rows[0] + ",offset_s", rows[1] + ",0", rows[2] + ",1.5", "x,0,a,gone.mp4,p0_0_beats.csv"])
    )
    assert "2 usable (1 with notes), 1 left out" in cli("check", f"data.path={manifest}", "output_dir=out").out
    with (tmp_path / "out/check.csv").open() as file:
        good, shifted, gone = csv.DictReader(file)
    assert [float(row["fitted_offset_s"]) for row in (good, shifted)] == pytest.approx([0, 0], abs=0.06)
    assert (float(good["fps"]), float(good["skin_coverage"])) == pytest.approx((30, 1), rel=0.001)
    assert "no such file" in gone["notes"]
    assert "<img" in (tmp_path / "out/report.html").read_text()
