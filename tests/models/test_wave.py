"""Networks from video to a pulse wave: a user's own, and the two baselines."""

import json
import sys
from functools import partial

import pytest
import torch
import yaml

from tests.own_network import write_config, write_copy
from tests.support import agrees, colour_trace, metrics_of, slow, write_study, write_trace
from vitamon import measure
from vitamon.methods.registry import load_method
from vitamon.models.physnet.network import PhysNet
from vitamon.models.ts_can.network import TsCan, temporal_shift
from vitamon.models.wave.inputs import forward_differences
from vitamon.models.wave.losses import NegativePearson, SlopeError
from vitamon.vision.extract import trace_clip

pytestmark = pytest.mark.usefixtures("no_pictures")


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    return "data=manifest", f"data.path={write_study(tmp_path, source='face')}"


def test_one_module_and_one_file_give_a_table_with_no_export(cli, tmp_path, study):
    write_copy(tmp_path / "my ideas", "idea_one")
    config = write_config(tmp_path / "my ideas", "idea_one.NotForOnnx")
    assert "| tiny " in cli("evaluate", f"model={config}", *study, "output_dir=run").out
    metrics = metrics_of(tmp_path / "run")
    assert [fold["test_subjects"] for fold in metrics["folds"]] == [["000"], ["001"], ["002"]]
    assert (metrics["overall"]["coverage"] > 0.85, metrics["overall"]["ibi_mae_ms"] < 20) == (True, True)
    assert cli("measure", "p0_0.csv", "--model", "run/folds/000/model").refused("did not convert")


def test_one_that_exports_measures_without_its_code(cli, tmp_path, study):
    write_copy(tmp_path / "conf/model", "idea_two")
    write_config(tmp_path / "conf/model", "idea_two.Tiny")
    assert cli("train", "--config-dir", "conf", "model=tiny", *study, "output_dir=run").status == 0
    assert "idea_two" not in (tmp_path / "run/model/model.json").read_text()
    beats_s = write_trace(tmp_path / "new.csv", source="face", seed=50, bpm=88)
    result = measure(tmp_path / "new.csv", model=tmp_path / "run/model")
    assert (result.method, agrees(result.beats, beats_s, coverage=0.9)) == ("tiny", True)
    assert cli("evaluate", "model_dir=run/model", *study, "output_dir=again").status == 0
    trained, again = (metrics_of(tmp_path / name)["recordings"] for name in ("run", "again"))
    assert [row["ibi_mae_ms"] for row in again] == pytest.approx([row["ibi_mae_ms"] for row in trained], abs=0.05)


@pytest.mark.slow
def test_a_network_made_by_the_config_starts_afresh_in_each_fold(cli, tmp_path, study):
    made = (f"model={write_config(tmp_path)}", "model.network._partial_=false", *study)
    cli("evaluate", *made, "output_dir=all")
    cli("evaluate", *made, "fold=2", "output_dir=last")
    together, alone = (json.loads((tmp_path / f"{name}/folds/002/scores.json").read_text()) for name in ("all", "last"))
    assert together == alone


@pytest.mark.parametrize(
    ("override", "advice"),
    [
        ("model.network._target_=torch.nn.Identity", "it must give (2, 64)"),
        ("model.network._target_=no_such.Net", "no_such"),
        *slow(("model.clips.colour=green", "video of shape (2, 1, 64, 2, 2)")),
        ("model.name=pos", "no other method"),
        *slow(("model.clips.frames=9000", "no 300.0 s with skin in view")),
    ],
)
def test_mistakes(cli, tmp_path, study, override, advice):
    assert cli("train", f"model={write_config(tmp_path)}", *study, override).refused(advice)


@pytest.mark.slow
@pytest.mark.parametrize(
    "choice", [("method=physnet", "model.network.width=16"), ("method=ts-can", "model.network.width=6")], ids=str
)
def test_the_baselines_learn_the_pulse(cli, tmp_path, study, choice):
    small = ("model.clips.size=16", "model.schedule.steps=60", "model.schedule.learning_rate=0.01", "protocol=holdout")
    assert cli("evaluate", *choice, *small, *study, "output_dir=run").status == 0
    metrics = metrics_of(tmp_path / "run")
    assert (metrics["method"], metrics["overall"]["coverage"] > 0.8) == (choice[0][7:], True)
    (row,) = metrics["recordings"]
    assert measure(row["input"], model=tmp_path / "run/folds/000/model").heart_rate_bpm == pytest.approx(
        row["hr_bpm"], abs=0.1
    )
    assert cli("measure", "p0_0.csv", "--method", metrics["method"]).refused("no shipped model", "vitamon train")


@pytest.mark.parametrize("network", [partial(PhysNet, width=16), partial(TsCan, size=16, width=6)])
def test_a_baseline_gives_a_sample_for_each_frame_and_every_weight_a_gradient(network):
    torch.manual_seed(0)
    module = network()
    wave = module(100 + torch.rand(2, 3, 20, 16, 16))
    NegativePearson()(wave, torch.rand(2, 20)).backward()
    assert wave.shape == (2, 20)
    assert all(weight.grad.isfinite().all() for weight in module.parameters())


def test_the_temporal_shift_moves_two_thirds_and_never_crosses_a_window():
    frames = torch.arange(1.0, 7)[:, None, None, None].expand(6, 3, 1, 1)
    assert temporal_shift(frames, 3)[..., 0, 0].T.tolist() == [
        [2, 3, 0, 5, 6, 0],
        [0, 1, 2, 0, 4, 5],
        [1, 2, 3, 4, 5, 6],
    ]


def test_the_pearson_loss():
    waves = torch.rand(2, 1, 50, generator=torch.Generator().manual_seed(0))
    assert NegativePearson()(3 * waves[0] + 1, waves[1]).item() == pytest.approx(
        1 - torch.corrcoef(waves[:, 0])[0, 1].item(), abs=1e-5
    )


def test_ts_cans_published_differences_look_ahead_and_are_not_cut():
    levels = torch.tensor([100.0] * 30 + [300.0] * 20 + [100.0] * 50).reshape(1, 1, -1, 1, 1)
    expected = torch.zeros(100)
    expected[[29, 49]] = torch.tensor([1.0, -1.0]) * 50**0.5
    torch.testing.assert_close(forward_differences(levels).flatten(), expected)


def test_the_squared_error_of_the_slope():
    target = torch.tensor([[0.0, 1, 0, 1, 0]])
    slope = (3 / 4) ** 0.5  # of steps of 1 up and down, at a standard deviation of 1
    assert SlopeError(squared=True)(2 * target, target).item() == pytest.approx((2 - slope) ** 2, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "clips", "optimiser"),
    [("ts_can", [36, 180], "torch.optim.Adadelta"), ("physnet", [128, 128], "torch.optim.Adam")],
)
@pytest.mark.parametrize("command", ["train", "evaluate"])
def test_the_published_settings_reach_both_commands(cli, command, name, clips, optimiser):
    config = yaml.safe_load(cli(command, f"experiment={name}_as_published", "--cfg", "job").out)
    assert [config["model"]["clips"][key] for key in ("size", "frames")] == clips
    assert (config["optimizer"]["_target_"], config["augmentation"], config["gate"]) == (optimiser, {}, False)


@pytest.mark.slow
def test_ts_can_as_published_learns_and_its_model_is_scored_in_the_published_band(cli, tmp_path, study):
    small = ("model.clips.size=10", "model.clips.frames=60", "model.network.width=6", "model.schedule.batch_size=4")
    assert cli("train", "experiment=ts_can_as_published", *small, *study, "output_dir=run").status == 0
    # Two people train, each with nine clips end to end, so a pass takes five batches.
    assert torch.load(tmp_path / "run/checkpoints/network.ckpt")["global_step"] == 24 * 5
    overall = metrics_of(tmp_path / "run")["overall"]
    assert (overall["hr_mae_bpm"] < 2, overall["macc"] > 0.8) == (True, True)
    method = load_method("ts-can-as-published", tmp_path / "run/model")
    assert (method.band_hz, method.order, method.spectrum_window_s) == ([0.75, 2.5], 1, 30)
    rates = method.estimate(trace_clip(*colour_trace(65, bpm=90, source="face")[:2])).rate_bpm
    assert (rates.time_s, rates.value) == (pytest.approx([30, 60], abs=0.1), pytest.approx([90, 90], abs=2))
