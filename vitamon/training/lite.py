"""Training vitamon-lite."""

from dataclasses import asdict, dataclass, fields
from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from vitamon.data.prepared import Prepared
from vitamon.errors import VitamonError
from vitamon.export.models import find_model, load_weights, module_arrays, stream_graph, write_model
from vitamon.methods.lite.candidates import BEAT_REACH, LEAST_SPREAD
from vitamon.methods.lite.method import Decoding
from vitamon.networks.lite import LiteNet
from vitamon.networks.past import Past
from vitamon.training.calibration import calibrated
from vitamon.training.fitting import Learner, fit
from vitamon.training.recipe import Job, Schedule, needs_beats
from vitamon.training.windows import NO_BEAT, Windows, from_recording


def beat_loss(network: LiteNet, batch: dict[str, Any]) -> Tensor:
    """Cross-entropy for a beat and for a pulse, a Laplace likelihood for the beat's time, and the period's error."""
    outputs = network.run(batch["groups"], Past(), Past())[:, network.delay :]
    logit, offset, log_spread, log_period, presence = outputs.unbind(2)
    true_offset, true_period, known = batch["targets"][:, : -network.delay].unbind(2)
    alive = (true_offset.abs() < NO_BEAT).float()
    here = (BEAT_REACH + 0.5 - true_offset.abs()).clamp(0, 1)
    finding = binary_cross_entropy_with_logits(logit, here, 0.3 + 0.7 * alive, reduction="none")
    sensing = binary_cross_entropy_with_logits(presence, alive, 2 - alive, reduction="none")
    near = known * (true_offset.abs() < BEAT_REACH + 1)
    spread, error = LEAST_SPREAD + log_spread.clamp(max=3).exp(), offset - true_offset
    # A lag shared by a window's beats changes no interval, so it is mostly forgiven.
    weights = near / spread.detach().square()
    lag = (weights * error).sum(dim=1, keepdim=True) / (weights.sum(dim=1, keepdim=True) + 1e-6)
    timing = near * ((error - 0.75 * lag).abs() / spread + spread.log())
    rhythm = alive * (log_period - true_period).abs()
    return ((finding + 0.3 * sensing + 0.5 * timing + 0.3 * rhythm) * known).sum() / known.sum().clamp(min=1)


@dataclass(frozen=True)
class LiteRecipe:
    """`init` is None, `shipped` or a model's folder.

    `simulated_share` of each batch comes from the trace simulator, so that a small study does not make
    the network forget what it lacks: fast and irregular hearts, and inputs with no pulse.
    """

    schedule: Schedule
    width: int = 48
    init: str | None = None
    simulated_share: float = 0.5
    calibration_traces: int = 150
    method = "vitamon-lite"
    validates = True

    def __post_init__(self) -> None:
        if not 0 <= self.simulated_share <= 1 or self.width < 4:
            raise VitamonError("model.simulated_share must be from 0 to 1, and model.width at least 4")

    def unfit(self, item: Prepared) -> str | None:
        return needs_beats(item) if item.clip.visible.sum() > 30 else item.clip.problem or "it is too short"

    def fit(self, job: Job) -> None:
        torch.manual_seed(job.seed)
        start = find_model(self.method, self.init) if self.init else None
        network = LiteNet(start.settings["width"] if start else self.width)
        decoding = Decoding(network.delay, network.memory)
        if start:
            load_weights(network, start)
            decoding = Decoding(**{item.name: start.settings[item.name] for item in fields(Decoding)})
        size, delay = self.schedule.batch_size, network.delay
        train = Windows([*map(from_recording, job.train)], size, self.simulated_share, delay)
        validation = Windows([*map(from_recording, job.validation)], size, self.simulated_share, delay, augment=False)
        fit("network", Learner(network, beat_loss, self.schedule), train.draw, validation.draw, job)
        graph = stream_graph(network, regions=2, samples=30, any_size=True)
        decoding = calibrated(decoding, graph, job, self.calibration_traces)
        settings = {"width": network.stem.out_channels, **asdict(decoding)}
        write_model(job.folder / "model", self.method, settings, module_arrays(network), [graph], job.summary)
