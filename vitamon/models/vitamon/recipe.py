"""Training VitaMon's two phases."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any

import torch
from torch import Tensor, nn

from vitamon.data.prepared import Prepared
from vitamon.errors import VitamonError, reading
from vitamon.export.model_folder import find_model, load_weights, module_arrays, write_model
from vitamon.export.onnx_graph import runnable
from vitamon.methods.lite.decoding import Decoding
from vitamon.methods.model import Model
from vitamon.methods.vitamon import Vitamon, stretches
from vitamon.models.lite.augment import LiteAugmentation
from vitamon.models.vitamon.calibration import Calibration
from vitamon.models.vitamon.export import phase_graph
from vitamon.models.vitamon.fresh_pulses import FreshPulses
from vitamon.models.vitamon.module import VitamonModule
from vitamon.models.vitamon.network import VitamonNet
from vitamon.models.vitamon.stacks import LabelledFrames, Stacks
from vitamon.simulator.real_pulses import PulseSources
from vitamon.training.augmentation import Jitter
from vitamon.training.clips import Augmentation
from vitamon.training.fitting import fit
from vitamon.training.module import BeatModule
from vitamon.training.recipe import Job, Recipe, Schedule, needs_beats


@dataclass(frozen=True)
class VitamonRecipe(Recipe):
    """`depths` are the frames in each phase's stack. `init` is None, `shipped` or a model's folder.

    `label` is `r_peak`, as published, or `pulse`: the R-peak plus the recording's mean arrival time,
    which spares the networks from guessing a delay that differs from person to person.
    `options` are those of the method that the model is to store; without any, those of `init`.

    `fresh_pulses` puts new pulses into the study's faces, as vitamon-lite's augmentation does: its `fresh_pulse` is
    their share of each batch. `pulses` names the real pulses that they may be made of.
    With `calibration`, vitamon-lite's tests are fitted too. Otherwise the model keeps those of `init`, or has none.
    """

    phase1: Schedule
    phase2: Schedule
    depths: tuple[int, int] = (25, 15)
    label: str = "pulse"
    init: str | None = None
    options: Mapping[str, Any] | None = None
    network: Callable[..., nn.ModuleDict] = VitamonNet
    module: Callable[..., BeatModule] = VitamonModule
    loss: Callable[..., Tensor] = field(default_factory=partial(nn.SmoothL1Loss, beta=0.3))
    augmentation: Augmentation | None = field(default_factory=Jitter)
    fresh_pulses: LiteAugmentation | None = None
    pulses: PulseSources | None = None
    calibration: Calibration | None = None
    method = "vitamon"

    def __post_init__(self) -> None:
        if self.label not in ("pulse", "r_peak"):
            raise VitamonError(f"model.label is '{self.label}', not pulse or r_peak")
        if len(self.depths) != 2 or any(depth < 3 or depth % 2 == 0 for depth in self.depths):
            raise VitamonError("model.depths must be two odd numbers of 3 or more")
        if (self.fresh_pulses or self.calibration) and self.label != "pulse":
            raise VitamonError("model.fresh_pulses and model.calibration need model.label=pulse")
        if self.fresh_pulses and self.fresh_pulses.real_pulse and not self.pulses:
            raise VitamonError("model.fresh_pulses.real_pulse needs model.pulses")
        with reading("model.options and model.network", "vitamon's"):
            Vitamon(None, None, "", **self.options or {})  # type: ignore[arg-type]
            self.network("face32", self.depths)
        with reading("model.loss", "a loss between one number for each stack and its label"):
            self.loss(torch.zeros(2), torch.ones(2))

    def unfit(self, item: Prepared) -> str | None:
        if item.kind is None and not (self.fresh_pulses or self.calibration):
            return "it has no pulse to learn from"
        if item.clip.source != "face" or not item.clip.views.keys() - {"frozen"}:
            return "vitamon learns from video of faces; model=vitamon_lite takes traces and fingertips"
        return needs_beats(item) if stretches(item.clip) else item.clip.problem or "it is too short"

    def fit(self, job: Job) -> None:
        torch.manual_seed(job.seed)
        networks = self.network(job.picture, self.depths)
        start = find_model(self.method, self.init) if self.init else None
        if start:
            load_weights(networks, start)
        options = self.options or (start.settings.get("options", {}) if start else {})
        train, held_out = (
            LabelledFrames([item for item in part if item.kind], job.cache, job.picture, self.label)
            for part in (job.train, job.validation)
        )
        if not train:
            raise VitamonError("no training recording has reference beats while its face is in view")
        training_kinds, validation_kinds = (
            replace(self.fresh_pulses or LiteAugmentation(), pulses=pulses)
            for pulses in (self.pulses.read() if self.pulses else (None, None))
        )
        fresh = (
            FreshPulses.of(job.train, job.cache, job.picture, training_kinds, job.seed) if self.fresh_pulses else None
        )
        for phase, schedule in enumerate((self.phase1, self.phase2), 1):
            module = self.module(
                networks, phase, job.picture, options, self.loss, **job.fitting.module_arguments(schedule)
            )
            batch = (phase, self.depths[phase - 1], schedule.batch_size)
            validation = Stacks(held_out, *batch) if held_out else None
            stacks = Stacks(train, *batch, self.augmentation, fresh)
            fit(f"phase{phase}", module, schedule.steps, stacks, validation, job)
        settings = {"picture": job.picture, "depths": self.depths, "label": self.label, "options": options}
        settings["network"] = getattr(networks, "settings", {})
        graphs = [phase_graph(name, network.cpu(), batched=True) for name, network in networks.items()]
        tests = self._inherited_tests(start, job)
        if self.calibration:
            first, second = map(runnable, graphs)
            tests = (
                self.calibration.tests(Vitamon(first, second, job.picture, **options), validation_kinds, job) or tests
            )
        if tests:
            settings["tests"] = asdict(tests)
        write_model(job.folder / "model", self.method, settings, module_arrays(networks), graphs, job.summary)

    def _inherited_tests(self, start: Model | None, job: Job) -> Decoding | None:
        """They hold only for the picture and the label that they were fitted with."""
        settings = start.settings if start else {}
        alike = (settings.get("picture"), settings.get("label")) == (job.picture, self.label)
        return Decoding.stored(settings["tests"]) if alike and "tests" in settings and not self.options else None
