"""Each part of training is chosen in the config, and the choice has its effect."""

import csv
import math

import numpy as np
import pytest
import torch
import yaml
from pytorch_lightning import Callback
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from tests.own_network import write_config
from tests.support import metrics_of, slow, write_study
from vitamon.io.formats.stored import read_arrays
from vitamon.training.module import BeatModule

pytestmark = pytest.mark.usefixtures("no_pictures")

BEAT_METRICS = {"validation_ibi_mae_ms", "validation_coverage", "validation_hr_mae_bpm"}


@pytest.fixture
def train(cli, tmp_path):
    given = (f"model={write_config(tmp_path)}", "data=manifest", f"data.path={write_study(tmp_path, 4, seconds=12)}")

    def run(name, *overrides):
        result = cli("train", *given, *overrides, f"output_dir={name}")
        return tmp_path / name if result.status == 0 else result

    return run


def weights(folder):
    return np.concatenate([array.ravel() for array in read_arrays(folder / "model/weights.npz").values()])


def checkpoint(folder, name="network"):
    return torch.load(folder / f"checkpoints/{name}.ckpt")


def curve(folder, key):
    with next(folder.glob("curves/*/version_0/metrics.csv")).open() as file:
        return {int(row["step"]): float(row[key]) for row in csv.DictReader(file) if row.get(key)}


def test_the_optimiser(train):
    usual, adamw = train("usual"), train("adamw", "optimizer=adamw", "optimizer.weight_decay=0.2", "optimizer.lr=0.01")
    assert "momentum_buffer" in checkpoint(usual)["optimizer_states"][0]["parts"][0]["state"][0]
    state = checkpoint(adamw)["optimizer_states"][0]
    assert "exp_avg_sq" in state["state"][0]
    assert [state["param_groups"][0][key] for key in ("weight_decay", "initial_lr")] == [0.2, 0.01]
    assert not np.allclose(weights(usual), weights(adamw))


@pytest.mark.parametrize(
    ("scheduler", "share"),
    [
        *slow(("cosine", lambda step: (1 + math.cos(math.pi * step / 48)) / 2), ("constant", lambda step: 1)),
        ("trapezoid", lambda step: min((step + 1) / 5.8, 1, (48 - step) / 28.8)),
    ],
)
def test_the_schedule(train, scheduler, share):
    rates = curve(train("run", "optimizer=sgd", f"scheduler={scheduler}", "callbacks=learning_rate"), "lr-SGD")
    assert list(rates.values()) == pytest.approx([0.02 * share(step) for step in range(0, 48, 6)])


@pytest.mark.slow
def test_the_loss_and_the_augmentation(train):
    frozen = ("optimizer=sgd", "optimizer.lr=0.0")
    losses = {name: curve(train(name, *frozen, f"loss={name}"), "validation_loss")[5] for name in ("l1", "mse")}
    # The same untrained wave both times, so the mean square must exceed the squared mean.
    assert losses["l1"] ** 2 < losses["mse"] != losses["l1"]
    plain = weights(train("none", "augmentation=none"))
    still = ("model.augmentation.mirror=0.0", "model.augmentation.shift=0.0")
    np.testing.assert_array_equal(weights(train("idle", *still, "model.augmentation.unsteady_light=0.0")), plain)
    assert not np.allclose(weights(train("lit", *still, "model.augmentation.unsteady_light=0.01")), plain)


def test_another_loss_without_augmentation_reaches_the_fit(train, monkeypatch):
    seen, step = set(), BeatModule.training_step
    monkeypatch.setattr(BeatModule, "training_step", lambda self, batch: seen.add(type(self.loss)) or step(self, batch))
    folder = train("run", "loss=l1", "augmentation=none", "model.schedule.steps=4")
    assert seen == {torch.nn.L1Loss}
    assert yaml.safe_load((folder / "config.yaml").read_text())["model"]["augmentation"] is None


def test_tensorboard_gets_the_validation_peoples_beats(train):
    folder = train("run", "logger=tensorboard")
    events = EventAccumulator(str(next(folder.glob("curves/**/events.out.*")))).Reload()
    assert set(events.Tags()["scalars"]) >= {"train_loss", "validation_loss", *BEAT_METRICS}
    assert events.Scalars("validation_coverage")[-1].value > 0.8
    assert events.Scalars("validation_ibi_mae_ms")[-1].value == pytest.approx(
        metrics_of(folder)["validation"]["ibi_mae_ms"], abs=2
    )
    assert "Training" in (folder / "report.html").read_text()


class Note(Callback):
    def __init__(self, path):
        self.path = path

    def on_train_end(self, trainer, module):
        with open(self.path, "w") as file:  # noqa: PTH123
            file.write(f"{type(module).__name__} {trainer.global_step}")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("callback", "logger"), [("callbacks.note", "logger.other"), ("trainer.callbacks", "trainer.logger")]
)
def test_any_logger_or_callback_by_its_target(train, tmp_path, callback, logger):
    own = (f"+{callback}._target_={__name__}.Note", f"+{callback}.path=note.txt")
    train("run", *own, f"+{logger}._target_=pytorch_lightning.loggers.CSVLogger", f"+{logger}.save_dir=elsewhere")
    assert (tmp_path / "note.txt").read_text() == "WaveModule 48"
    assert "validation_coverage" in (tmp_path / "elsewhere/network/version_0/metrics.csv").read_text()


@pytest.mark.slow
def test_early_stopping_stops_and_stays_stopped(train, monkeypatch):
    arguments = (
        "run",
        "callbacks=early_stopping",
        "callbacks.early_stopping.patience=2",
        "optimizer=sgd",
        "optimizer.lr=0.0",
    )
    folder = train(*arguments)
    assert checkpoint(folder)["global_step"] == 18
    (folder / "model").rename(folder.parent / "aside")
    (folder / "scores.json").unlink()
    monkeypatch.setattr(BeatModule, "training_step", lambda *_: pytest.fail("it went on"))
    assert (train(*arguments) / "model/model.json").exists()


@pytest.mark.parametrize(("metric", "mode", "choose"), [("loss", "max", max), *slow(("ibi_mae_ms", "min", min))])
def test_the_best_checkpoint_becomes_the_model(train, metric, mode, choose):
    best = (f"callbacks.best_checkpoint.monitor=validation_{metric}", f"callbacks.best_checkpoint.mode={mode}")
    folder = train("run", "callbacks=[best_checkpoint,learning_rate]", *best)
    values, kept = curve(folder, f"validation_{metric}"), checkpoint(folder, "network-best")
    assert kept["global_step"] == choose(values, key=values.get) + 1
    assert kept["global_step"] < 48 or mode == "min"
    np.testing.assert_array_equal(weights(folder), torch.cat([x.ravel() for x in kept["state_dict"].values()]))


@pytest.mark.slow
def test_a_metric_that_is_not_there(train):
    assert train("a", "callbacks=early_stopping", "validation_share=0").refused("nobody validates")
    assert train("b", "callbacks=early_stopping", "callbacks.early_stopping.monitor=f1").refused("validation_coverage")


@pytest.mark.slow
def test_dropout_resumes_exactly(train, monkeypatch):
    whole, step = train("whole", "+model.network.dropout=0.5"), BeatModule.training_step

    def failing(self, batch):
        if self.global_step == 20:
            raise OSError("the power went")
        return step(self, batch)

    with monkeypatch.context() as patch:
        patch.setattr(BeatModule, "training_step", failing)
        assert train("cut", "+model.network.dropout=0.5").refused("the power went")
    np.testing.assert_array_equal(weights(train("cut", "+model.network.dropout=0.5")), weights(whole))
