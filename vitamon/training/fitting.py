"""Running Lightning so that a fit is seeded, logged, and resumes exactly where it was killed."""

import logging
import math
import os
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pytorch_lightning as pl
from lightning_fabric.plugins.environments import LightningEnvironment
from pytorch_lightning.callbacks import EarlyStopping, ModelCheckpoint
from pytorch_lightning.utilities.exceptions import MisconfigurationException
from torch import nn

from vitamon.errors import VitamonError, reading
from vitamon.training.callbacks import Progress, SeedEachStep
from vitamon.training.checkpoints import SafeCheckpoints, checkpoint_path, stored_checkpoint
from vitamon.training.datamodule import Examples, StepDataModule, sample_of
from vitamon.training.devices import placed
from vitamon.training.module import VALIDATION_METRICS, BeatModule, open_arguments, scheduler_arguments
from vitamon.training.recipe import Fitting, Job
from vitamon.training.stopping import SaveWhenStopped
from vitamon.training.turns import TakeTurns

_OUR_OPTIONS = ("loader_workers", "step_limit", "max_steps", "validation_seconds")
_VALIDATION_S = 120
_LOGGED = ("train_loss", "validation_loss", *(f"validation_{name}" for name in VALIDATION_METRICS))


def _made(makers: Sequence[Callable[..., Any]], **offered: Any) -> list[Any]:
    return [make(**open_arguments(make, offered)) for make in makers]


def _trainer(fitting: Fitting, name: str, folder: Path, steps: int, ours: Sequence[pl.Callback] = ()) -> pl.Trainer:
    for library in ("pytorch_lightning", "lightning_fabric"):
        logging.getLogger(library).setLevel(logging.ERROR)
    given = {key: value for key, value in fitting.trainer.items() if key not in _OUR_OPTIONS}
    usual = {"gradient_clip_val": 1.0, "num_sanity_val_steps": 0, "enable_model_summary": False, "max_epochs": -1}
    usual |= {"enable_progress_bar": False, "log_every_n_steps": min(50, math.ceil(steps / 8))}
    checkpoints = checkpoint_path(name, folder).parent
    with reading("trainer, logger or callbacks", "settings for Lightning"), warnings.catch_warnings(action="ignore"):
        # A spawned fit hands back the best checkpoint of the first such callback alone, so the user's come first.
        callbacks = _made(fitting.callbacks, dirpath=checkpoints, filename=f"{name}-best")
        saver = ModelCheckpoint(checkpoints, name, save_on_train_epoch_end=True, enable_version_counter=False)
        return pl.Trainer(
            **{**usual, **given, **placed(given)},
            max_steps=steps,
            reload_dataloaders_every_n_epochs=1,
            use_distributed_sampler=False,
            callbacks=[*callbacks, saver, *ours],
            logger=_made(fitting.loggers, save_dir=str(folder / "curves"), name=name) or False,
            default_root_dir=folder,
            # A fold is one task, even on a cluster, and starts its own processes.
            plugins=[SafeCheckpoints(), LightningEnvironment()],
        )


def check_fitting(fitting: Fitting) -> None:
    """Refuse settings that Lightning or torch would, before the data is prepared."""
    for name in _OUR_OPTIONS:
        if not isinstance(fitting.trainer.get(name) or 0, int) or (fitting.trainer.get(name) or 0) < 0:
            raise VitamonError(f"trainer.{name} must be a whole number")
    # Some loggers open a run on a server as they are made.
    _trainer(Fitting(fitting.trainer, callbacks=fitting.callbacks), "check", Path(), 1)
    with reading("optimizer or scheduler", "settings for torch"):
        optimizer = fitting.optimizer(nn.Linear(1, 1).parameters(), **open_arguments(fitting.optimizer, {"lr": 1e-3}))
        if fitting.scheduler:
            fitting.scheduler(optimizer, **scheduler_arguments(fitting.scheduler, optimizer, 100))


def _check_monitors(trainer: pl.Trainer, validates: bool) -> None:
    for callback in trainer.callbacks:  # type: ignore[attr-defined]
        monitor = callback.monitor if isinstance(callback, EarlyStopping | ModelCheckpoint) else None
        if monitor and monitor.startswith("validation") and not validates:
            raise VitamonError(
                f"callbacks: nobody validates, so there is no {monitor}. It takes three or more training people, and "
                "validation_share and trainer.validation_seconds above 0"
            )


def _keep_best(trainer: pl.Trainer, module: BeatModule) -> None:
    """The weights of the best checkpoint, if a callback was given a metric to choose one by."""
    chooser = trainer.checkpoint_callback
    if isinstance(chooser, ModelCheckpoint) and chooser.monitor and chooser.best_model_path:
        module.load_state_dict(stored_checkpoint(Path(chooser.best_model_path))["state_dict"])


def _run(trainer: pl.Trainer, module: BeatModule, data: StepDataModule, checkpoint: Path | None) -> None:
    environment = dict(os.environ)
    try:
        with warnings.catch_warnings(action="ignore"):
            trainer.fit(module, datamodule=data, ckpt_path=checkpoint, weights_only=True)
    except (MisconfigurationException, RuntimeError) as error:
        if not any(words in str(error) for words in ("could not find the monitored key", "Early stopping conditioned")):
            raise
        raise VitamonError(f"callbacks: the metric to monitor must be one of {', '.join(_LOGGED)}") from error
    finally:
        # Spawning leaves its port and ranks behind, which the next fit must not inherit.
        os.environ.clear()
        os.environ.update(environment)


def fit(name: str, module: BeatModule, steps: int, train: Examples, validation: Examples | None, job: Job) -> None:
    """Train the module in place, keeping `name`'s checkpoint and curves under the job's folder."""
    options, path = job.fitting.trainer, checkpoint_path(name, job.folder)
    if (stored := stored_checkpoint(path)).get("finished"):
        module.load_state_dict(stored["state_dict"])
        module.eval()
        return
    steps = options.get("max_steps") or steps
    steps = min(steps, options.get("step_limit") or steps)
    scored = sample_of(job.validation, options.get("validation_seconds", _VALIDATION_S))
    data = StepDataModule(train, validation, scored, job.seed, options.get("loader_workers") or 0)
    stopper, turns = SaveWhenStopped(path), TakeTurns()
    trainer = _trainer(job.fitting, name, job.folder, steps, [SeedEachStep(job.seed), Progress(name), stopper, turns])
    _check_monitors(trainer, bool(validation and scored))
    with stopper.listening(trainer), turns.around(trainer):
        _run(trainer, module, data, path if stored else None)
        _keep_best(trainer, module.cpu().eval())
        # A fit that stopped early must not go on when its run is resumed.
        SafeCheckpoints().save_checkpoint(
            {**stored_checkpoint(path), "state_dict": module.state_dict(), "finished": True}, path
        )
