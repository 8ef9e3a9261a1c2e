"""A fit that is stopped says so, and goes on from where it was."""

import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import torch

from tests.own_network import write_config
from tests.support import ROOT, made_once, slow, write_study
from vitamon.io.formats.stored import read_arrays
from vitamon.training.module import BeatModule

pytestmark = pytest.mark.usefixtures("no_pictures")

DROPOUT = ("+model.network.dropout=0.5", "trainer.validation_seconds=0")


def settings(folder):
    return f"model={write_config(folder)}", "data=manifest", f"data.path={write_study(folder, 4, seconds=8)}", *DROPOUT


def weights(folder):
    return np.concatenate([array.ravel() for array in read_arrays(folder / "model/weights.npz").values()])


def saved_step(folder):
    return torch.load(folder / "checkpoints/network.ckpt")["global_step"]


def signal_at(monkeypatch, number, *steps):
    """Returns the steps that are taken."""
    step, taken = BeatModule.training_step, []

    def signalled(self, batch):
        taken.append(self.global_step)
        if self.global_step in steps and taken.count(self.global_step) == 1:
            signal.raise_signal(number)
        return step(self, batch)

    monkeypatch.setattr(BeatModule, "training_step", signalled)
    return taken


def unbroken(cli, *more):
    def train(folder):
        assert cli("train", *settings(folder), *more, f"output_dir={folder / 'run'}").status == 0
        return weights(folder / "run")

    return made_once(("unbroken fit", more), train)


@pytest.mark.parametrize(
    ("number", "steps", "each"),
    [
        # Within an epoch of six steps, and again in the same one; at an epoch's end; and at the fit's.
        (signal.SIGTERM, (7, 9, 17, 47), 1),
        *slow((signal.SIGINT, (0, 20, 46), 2)),
    ],
)
def test_a_signal_saves_the_step_and_the_fit_resumes_to_the_same_weights(
    cli, tmp_path, monkeypatch, number, steps, each
):
    more = (f"+trainer.accumulate_grad_batches={each}",)
    expected, arguments = unbroken(cli, *more), ("train", *settings(tmp_path), *more, "output_dir=my run")
    handlers, taken = [*map(signal.getsignal, (signal.SIGTERM, signal.SIGINT))], signal_at(monkeypatch, number, *steps)
    for step in steps:
        stopped = cli(*arguments)
        assert (stopped.status, saved_step(tmp_path / "my run")) == (128 + number, step + 1)
        assert ("vitamon: stopped" in stopped.err, "output_dir='my run'" in stopped.err) == (True, True)
        assert not (tmp_path / "my run/model").exists()
    assert cli(*arguments).status == 0
    assert taken == np.repeat(range(48), each).tolist()
    np.testing.assert_array_equal(weights(tmp_path / "my run"), expected)
    assert [*map(signal.getsignal, (signal.SIGTERM, signal.SIGINT))] == handlers


def test_a_signal_outside_a_fit_says_so_too(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("vitamon.evaluation.folds.scored", lambda *_: signal.raise_signal(signal.SIGTERM))
    stopped = cli("evaluate", "method=pos", "data=manifest", f"data.path={write_study(tmp_path, 1)}")
    assert (stopped.status, "stopped: by SIGTERM" in stopped.err, "output_dir=outputs/" in stopped.err) == (143, 1, 1)


def test_a_job_that_submitit_will_requeue_saves_and_goes_on(cli, tmp_path, monkeypatch):
    saved, save = [], torch.save
    monkeypatch.setenv("SUBMITIT_EXECUTOR", "slurm")
    monkeypatch.setattr(torch, "save", lambda state, file: saved.append(state["global_step"]) or save(state, file))
    signal_at(monkeypatch, signal.SIGTERM, 1)
    assert cli("train", *settings(tmp_path), "model.schedule.steps=8", "output_dir=run").status == 0
    assert saved[:3] == [2, 4, 8]


@pytest.mark.slow
def test_sigterm_reaches_the_processes_of_ddp(tmp_path):
    ddp = ("trainer=ddp", "model.schedule.steps=100000", f"output_dir={tmp_path / 'run'}")
    command = [sys.executable, ROOT / "scripts/train.py", *settings(tmp_path), *ddp]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, cwd=ROOT) as process:
        while not (tmp_path / "run/checkpoints/network.ckpt").exists() and process.poll() is None:
            time.sleep(0.01)
        process.terminate()
        told = process.communicate()[1]
    assert (process.returncode, "stopped: by SIGTERM" in told, "Traceback" in told) == (143, True, False)
    assert 250 <= saved_step(tmp_path / "run") < 100_000
