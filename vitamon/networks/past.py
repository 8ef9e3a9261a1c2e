"""The one way in which `LiteNet` looks back in time, so that a stream and a whole recording agree."""

import torch
from torch import Tensor
from torch.nn.functional import pad


class Past:
    """Supplies the samples before a chunk: zeros, or those that the previous chunk left in `state`.

    `state` is (rows, n): each call to `extend` takes the next columns. After the chunk, `carried()` is
    the state for the next.
    """

    def __init__(self, state: Tensor | None = None) -> None:
        self._state = state
        self._kept: list[Tensor] = []
        self.size = 0

    def extend(self, x: Tensor, samples: int) -> Tensor:
        """(rows, channels, time) with `samples` earlier ones in front."""
        start, self.size = self.size, self.size + x.shape[1] * samples
        if self._state is None:
            return pad(x, (samples, 0))
        extended = torch.cat([self._state[:, start : self.size].reshape(-1, x.shape[1], samples), x], dim=2)
        self._kept.append(extended[:, :, -samples:].flatten(1))
        return extended

    def mean(self, x: Tensor, samples: int) -> Tensor:
        """Trailing mean over a power of two of samples, by doubling: no running sum to lose precision."""
        total, span = self.extend(x, samples - 1), 1
        while span < samples:
            total, span = total[:, :, span:] + total[:, :, :-span], 2 * span
        return total * (1 / samples)

    def carried(self) -> Tensor:
        return torch.cat(self._kept, dim=1)
