"""Training vitamon-lite."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import torch
from torch import Tensor

from vitamon.data.prepared import Prepared
from vitamon.errors import VitamonError, reading
from vitamon.export.model_folder import find_model, module_arrays, write_model
from vitamon.export.onnx_graph import runnable
from vitamon.methods.lite.decoding import Decoding
from vitamon.methods.model import Model
from vitamon.models.lite.augment import LiteAugmentation
from vitamon.models.lite.calibration import calibrated, photograph_count, run_cases
from vitamon.models.lite.export import lite_network, stream_graph
from vitamon.models.lite.module import VitamonLiteModule
from vitamon.models.lite.network import LiteNet
from vitamon.models.lite.photographs import filmed_photographs
from vitamon.models.lite.pooled import PooledWindows
from vitamon.models.lite.targets import BeatLoss
from vitamon.models.lite.windows import Labelled, Windows, from_recording
from vitamon.records import BeatSeries
from vitamon.released.models import earlier_fit
from vitamon.simulator.real_pulses import PulseSources, RealPulses
from vitamon.training.checkpoints import checkpoint_path, stored_checkpoint
from vitamon.training.fitting import fit
from vitamon.training.module import BeatModule
from vitamon.training.recipe import Job, Recipe, Schedule, needs_beats

_VALIDATION_BATCH = 16  # since its pictures are not pooled


@dataclass(frozen=True)
class LiteRecipe(Recipe):
    """`init` is None, `shipped` or a model's folder.

    `simulated_share` of each batch comes from the trace simulator, so that a small study does not make
    the network forget what it lacks: fast and irregular hearts, and inputs with no pulse.
    With `pooled_windows`, the temporal layers alone learn by `schedule`, from so many windows. The front end that pools
    them is that of `init` or, without one, is first learnt with all the rest by `first_schedule`.
    `photographs` are filmed without a pulse and join the study. `pulses` names the real pulses to learn from.
    The fitted weights are mixed with `parent_share` of those that `schedule` began with, which keeps what a small
    study would make them forget (Wortsman et al. 2022).
    `options` are settings for the model to store in place of its parent's, and `calibrated` says what
    `pulseless_weight` is.
    """

    schedule: Schedule
    width: int = 48
    init: str | None = None
    simulated_share: float = 0.5
    calibration_traces: int = 150
    pooled_windows: int = 0
    first_schedule: Schedule | None = None
    photographs: int = 0
    pulses: PulseSources | None = None
    parent_share: float = 0.0
    pulseless_weight: float = 1.0
    options: Mapping[str, Any] | None = None
    network: Callable[[int], LiteNet] = LiteNet
    module: Callable[..., BeatModule] = VitamonLiteModule
    loss: Callable[..., Tensor] = field(default_factory=BeatLoss)
    augmentation: LiteAugmentation | None = field(default_factory=LiteAugmentation)
    method = "vitamon-lite"

    def __post_init__(self) -> None:
        if not (0 <= self.simulated_share <= 1 and 0 <= self.parent_share < 1) or self.width < 4:
            raise VitamonError("model.simulated_share and parent_share must be from 0 to 1, and model.width at least 4")
        if not isinstance(self.augmentation, LiteAugmentation | None) or isinstance(
            self.loss, torch.nn.modules.loss._Loss
        ):
            raise VitamonError(
                "vitamon-lite has a loss and an augmentation of its own kind: see conf/model/vitamon_lite.yaml"
            )
        if self.photographs < 0 or self.pulseless_weight <= 0:
            raise VitamonError("model.photographs must be 0 or more, and model.pulseless_weight above 0")
        with reading("model.options", "vitamon-lite's"):
            Decoding(0, 0, **self.options or {})
        if self.pooled_windows and not (self.init or self.first_schedule):
            raise VitamonError(
                "model.pooled_windows needs a model.init that has learnt to weigh pixels, or a model.first_schedule"
            )
        if self.augmentation and not self.pulses and (self.augmentation.real_pulse or self.augmentation.recorded_trace):
            raise VitamonError("model.augmentation.real_pulse and recorded_trace need model.pulses")

    def unfit(self, item: Prepared) -> str | None:
        return needs_beats(item) if item.clip.visible.sum() > 30 else item.clip.problem or "it is too short"

    def _start(self, start: Model | None) -> tuple[LiteNet, Decoding]:
        if start:
            with reading(start.folder, f"a {self.method} model"):
                return lite_network(start), Decoding.stored(start.settings)
        network = self.network(self.width)
        return network, Decoding(network.delay, network.memory)

    def fit(self, job: Job) -> None:
        torch.manual_seed(job.seed)
        start = find_model(self.method, self.init) if self.init else None
        if other_fit := earlier_fit(start, job):
            return other_fit(self, start, job)
        network, decoding = self._start(start)
        decoding = replace(decoding, **self.options or {})
        training_pulses, validation_pulses = self.pulses.read() if self.pulses else (None, None)
        augmentation = self.augmentation and replace(self.augmentation, pulses=training_pulses)
        # Photographs with even numbers are learnt from, and those with odd numbers calibrate.
        examples = [*map(from_recording, job.train), *_photographs(range(0, 2 * self.photographs, 2), job)]
        train = Windows(examples, self.schedule.batch_size, self.simulated_share, network.delay, augmentation)
        validation = [*map(from_recording, job.validation)]

        def learn(name: str, schedule: Schedule, windows: Windows) -> None:
            module = self.module(network, decoding, self.loss, **job.fitting.module_arguments(schedule))
            checks = Windows(
                validation, min(schedule.batch_size, _VALIDATION_BATCH), self.simulated_share, network.delay
            )
            fit(name, module, schedule.steps, replace(windows, size=schedule.batch_size), checks, job)

        if self.first_schedule and not start:
            learn("first", self.first_schedule, train)
        if self.pooled_windows and not stored_checkpoint(checkpoint_path("network", job.folder)).get("finished"):
            network.pool.requires_grad_(False)
            network.signals.requires_grad_(False)
            train = PooledWindows.of(train, network, self.pooled_windows, job.seed)
        parent = [parameter.detach().clone() for parameter in network.parameters()]
        learn("network", self.schedule, train)
        for parameter, before in zip(network.parameters(), parent, strict=True):
            parameter.data.lerp_(before, self.parent_share)
        graph = stream_graph(network)
        validation += _photographs(range(1, 2 * photograph_count(self.calibration_traces), 2), job)
        drawn = (self.calibration_traces, job.seed, _for_calibration(augmentation, validation_pulses))
        decoding = calibrated(decoding, run_cases(runnable(graph), decoding, validation, *drawn), self.pulseless_weight)
        settings = {"width": network.stem.out_channels, **asdict(decoding)}
        write_model(job.folder / "model", self.method, settings, module_arrays(network), [graph], job.summary)


def _photographs(numbers: range, job: Job) -> list[Labelled]:
    return [Labelled.of(clip, BeatSeries()) for clip in filmed_photographs(numbers, job.cache)]


def _for_calibration(augmentation: LiteAugmentation | None, pulses: RealPulses | None) -> LiteAugmentation:
    """Lively and irregular hearts stay as common as in training, or the tests would take them for noise."""
    usual = LiteAugmentation()
    if augmentation is None:
        return usual
    return replace(augmentation, speed=usual.speed, rhythmic_light=0.0, pulses=pulses)
