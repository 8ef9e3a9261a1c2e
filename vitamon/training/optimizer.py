"""Muon (Jordan et al., 2024) for hidden weights and Adam for the rest, as one optimiser.

`torch.optim.Muon` takes only matrices, and would leave Lightning two optimisers to step by hand.
"""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, nn


def _orthogonalised(update: Tensor) -> Tensor:
    """Newton-Schulz steps that bring every singular value near one."""
    x = update.reshape(len(update), -1)
    tall = x.shape[0] > x.shape[1]
    x = (x.T if tall else x) / (x.norm() + 1e-7)
    for _ in range(5):
        gram = x @ x.T
        x = 3.4445 * x + (2.0315 * gram @ gram - 4.775 * gram) @ x
    # Scaled to the RMS of a typical Adam step, so that one learning rate serves both.
    return (x.T if tall else x).reshape(update.shape) * 0.2 * max(x.shape) ** 0.5


class Muon(torch.optim.Optimizer):
    def __init__(self, module: nn.Module, learning_rate: float, weight_decay: float = 0.03) -> None:
        hidden = {p for p in module.parameters() if p.ndim > 2 and min(len(p), p[0].numel()) >= 16}
        groups = [
            {"params": [p for p in module.parameters() if (p in hidden) == muon], "muon": muon}
            for muon in (True, False)
        ]
        super().__init__(groups, {"lr": learning_rate, "weight_decay": weight_decay})

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        loss = closure() if closure else None
        with torch.no_grad():
            for group in self.param_groups:
                for parameter in group["params"]:
                    if parameter.grad is not None:
                        self._update(parameter, parameter.grad, group)
        return loss

    def _update(self, parameter: Tensor, gradient: Tensor, group: dict[str, Any]) -> None:
        state = self.state[parameter]
        if not state:
            state.update(steps=0, mean=torch.zeros_like(gradient), square=torch.zeros_like(gradient))
        state["steps"] += 1
        if group["muon"]:
            update = _orthogonalised(gradient.lerp(state["mean"].lerp_(gradient, 0.05), 0.95))
            parameter.mul_(1 - group["lr"] * group["weight_decay"])
        else:
            mean = state["mean"].lerp_(gradient, 0.1) / (1 - 0.9 ** state["steps"])
            square = state["square"].lerp_(gradient.square(), 0.01) / (1 - 0.99 ** state["steps"])
            update = mean / (square.sqrt() + 1e-8)
        parameter.sub_(update, alpha=group["lr"])
