import json
import os
import shutil

import numpy as np
import pytest
import torch
import yaml

from tests.support import ROOT, metrics_of, write_study
from vitamon import measure
from vitamon.io.formats.stored import read_arrays
from vitamon.methods.registry import load_method
from vitamon.training.module import BeatModule

TINY_LITE = (
    "model=vitamon_lite",
    "model.schedule.steps=4",
    "model.schedule.batch_size=4",
    "model.calibration_traces=0",
)


def weights(folder):
    return read_arrays(folder / "model/weights.npz")


def same(first, second):
    return all(np.array_equal(first[name], second[name]) for name in first)


@pytest.mark.slow
def test_videos_and_ecgs_on_disk_train_a_model_that_measures(cli, tmp_path):
    """Long enough to learn: on the person it never saw, the model must find most intervals."""
    options = ("--people", 8, "--seconds", 14, "--size", 96, 96, "--crf", 4, "--tones", "light", "--conditions", "L5")
    assert cli("simulate", "my study, é=1", *options, "--jobs", 1).status == 0
    # So brief a training counts raggedly, and the check for a pulse would refuse some of what it times well.
    steps = ["gate=false"] + [f"model.phase{n}.{setting}" for n in (1, 2) for setting in ("steps=300", "batch_size=32")]
    result = cli(
        "train", "data=manifest", "data.path=my study, é=1/manifest.csv", "output_dir=run, é=2", "workers=1", *steps
    )
    run = tmp_path / "run, é=2"
    metrics = metrics_of(run)
    (fold,) = metrics["folds"]
    assert "simulated" in result.out
    assert metrics["simulated"]
    assert not set(fold["test_subjects"]) & {*fold["train_subjects"], *fold["validation_subjects"]}
    assert metrics["overall"]["coverage"] > 0.6
    assert metrics["overall"]["ibi_mae_ms"] < metrics["phase1_only"]["ibi_mae_ms"] - 3
    assert "validation_ibi_mae_ms" in (run / "curves/phase2/version_0/metrics.csv").read_text()
    assert "What phase 2 adds" in (run / "report.html").read_text()
    assert {path.name for path in (run / "curves").iterdir()} == {"phase1", "phase2"}
    row = max(metrics["recordings"], key=lambda row: row["coverage"])
    assert measure(row["input"], model=run / "model").heart_rate_bpm == pytest.approx(row["reference_hr_bpm"], abs=3)


@pytest.mark.slow
def test_the_papers_set_up_runs(cli, tmp_path):
    small = ("data=simulated_smoke", "data.people=2", "data.duration_s=6", "trainer.step_limit=2", "workers=1")
    assert (
        cli(
            "train",
            "experiment=paper",
            *small,
            "model.phase1.batch_size=2",
            "model.phase2.batch_size=2",
            "output_dir=run",
        ).status
        == 0
    )
    settings = json.loads((tmp_path / "run/model/model.json").read_text())["settings"]
    assert (settings["picture"], settings["label"], settings["depths"][0]) == ("frame224", "r_peak", 25)
    assert (settings["network"]["halve"], settings["network"]["normalise"]) == (False, "mean")
    config = yaml.safe_load((tmp_path / "run/config.yaml").read_text())
    assert (config["optimizer"]["_target_"], config["model"]["augmentation"]) == ("torch.optim.Adam", None)
    method = load_method("vitamon", tmp_path / "run/model")
    assert (method.rate, method.neighbours, method.tolerance) == ("counted", 0, None)


@pytest.mark.slow
def test_a_seed_fixes_the_weights_and_an_interrupted_fit_resumes_to_them(cli, tmp_path, monkeypatch):
    study = ("data=manifest", f"data.path={write_study(tmp_path)}", *TINY_LITE, "model.init=null", "model.width=16")
    cli("train", *study, "output_dir=whole")
    cli("train", *study, "output_dir=other", "seed=1")
    step, taken = BeatModule.training_step, []

    def failing(self, batch):
        taken.append(self.global_step)
        if taken == [0, 1, 2, 3]:
            raise OSError("the power went")
        return step(self, batch)

    monkeypatch.setattr(BeatModule, "training_step", failing)
    assert cli("train", *study, "output_dir=resumed").status == 2
    assert not (tmp_path / "resumed/model").exists()
    assert cli("train", *study, "output_dir=resumed").status == 0
    assert taken == [0, 1, 2, 3, 2, 3]
    assert same(weights(tmp_path / "resumed"), weights(tmp_path / "whole"))
    assert not same(weights(tmp_path / "other"), weights(tmp_path / "whole"))


@pytest.mark.slow
def test_two_process_ddp(cli, tmp_path):
    """Two processes see twice the batches, so their weights must differ from one's."""
    study = ("data=manifest", f"data.path={write_study(tmp_path)}", *TINY_LITE, "trainer.accelerator=cpu")
    assert cli("train", *study, "trainer=ddp", "output_dir=two").status == 0
    cli("train", *study, "output_dir=one")
    shipped = read_arrays(ROOT / "vitamon/weights/vitamon-lite/weights.npz")
    assert not same(weights(tmp_path / "two"), weights(tmp_path / "one"))
    assert not same(weights(tmp_path / "two"), shipped)
    assert metrics_of(tmp_path / "two")["overall"]["coverage"] > 0.9


class Payload:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (str(self.path),)


def test_a_checkpoint_cannot_run_code(cli, tmp_path):
    arguments = ("train", "data=manifest", f"data.path={write_study(tmp_path)}", *TINY_LITE, "output_dir=run")
    cli(*arguments)
    (tmp_path / "run/model").rename(tmp_path / "aside")
    (tmp_path / "run/scores.json").unlink()
    torch.save({"state_dict": Payload(tmp_path / "ran")}, tmp_path / "run/checkpoints/network.ckpt")
    assert cli(*arguments).refused("network.ckpt", "more than tensors")
    assert not (tmp_path / "ran").exists()


def test_bayesheart_retrains(cli, tmp_path):
    cli("train", "model=bayesheart", "data=manifest", f"data.path={write_study(tmp_path)}", "output_dir=run")
    assert metrics_of(tmp_path / "run")["overall"]["hr_mae_bpm"] < 1
    # Diastole outlasts ejection, which the initial model does not know.
    assert np.diff(np.diag(weights(tmp_path / "run")["transition2"])) > 0.02


@pytest.mark.slow
def test_one_persons_own_head(cli, tmp_path):
    study = ("data=manifest", f"data.path={write_study(tmp_path, people=2, seconds=120)}")
    cli("train", "model=ica_knn", *study, "protocol=person", "protocol.subject=001", "output_dir=run")
    metrics = metrics_of(tmp_path / "run")
    assert (metrics["personal"], metrics["folds"][0]["train_subjects"]) == (True, ["001"])
    assert metrics["overall"]["hr_mae_bpm"] < 1


def test_data_that_a_model_cannot_learn_from(cli, tmp_path):
    assert cli("train", "data=manifest", f"data.path={write_study(tmp_path)}").refused(
        "nothing to train on", "vitamon_lite"
    )


@pytest.mark.slow
def test_pooled_windows_train_the_temporal_layers_alone(cli, tmp_path):
    pooled = ("model.pooled_windows=6", "model.augmentation.lively_heart=0.5", "model.augmentation.plain_pulse=0.5")
    assert cli("train", "data=simulated_smoke", "workers=1", *TINY_LITE, *pooled, "output_dir=run").status == 0
    shipped, trained = read_arrays(ROOT / "vitamon/weights/vitamon-lite/weights.npz"), weights(tmp_path / "run")
    changed = {name.partition(".")[0] for name in shipped if not np.array_equal(shipped[name], trained[name])}
    assert changed == {"stem", "blocks", "head"}
    assert metrics_of(tmp_path / "run")["overall"]["coverage"] > 0.8


@pytest.mark.slow
def test_the_shipped_experiment_runs_from_nothing_with_real_pulses_and_resumes(cli, tmp_path, real_data):
    small = (
        *("data=simulated_smoke", "data.people=4", "workers=1", "trainer.precision=32-true"),
        *("trainer.step_limit=2", "model.width=8", "model.pooled_windows=4", "model.photographs=1"),
        *("model.calibration_traces=4", "model.schedule.batch_size=4", "model.first_schedule.batch_size=4"),
        *(f"model.pulses.records=[{real_data / 'skin'}]", "model.pulses.without=['skin/2*']"),
        *("model.pulses.validation=[skin/11]", "output_dir=run"),
    )
    assert cli("train", "experiment=shipped_lite", *small).status == 0
    assert {file.stem for file in (tmp_path / "run/checkpoints").iterdir()} == {"first", "network"}
    trained = weights(tmp_path / "run")
    shutil.rmtree(tmp_path / "run/model")
    (tmp_path / "run/scores.json").unlink()
    assert cli("train", "experiment=shipped_lite", *small).status == 0
    assert all(np.array_equal(array, trained[name]) for name, array in weights(tmp_path / "run").items())
