"""VitaMon's two networks: narrow InceptionV3 modules over a stack of green frames."""

import torch
from torch import Tensor, nn
from torchvision.ops import Conv2dNormActivation

_MODULE_PX = 8


def _conv(channels: int, width: int, kernel: int | tuple[int, int], stride: int = 1) -> nn.Module:
    return Conv2dNormActivation(channels, width, kernel, stride)


class Branches(nn.ModuleList):
    def forward(self, x: Tensor) -> Tensor:
        return torch.cat([branch(x) for branch in self], dim=1)


def _inception(channels: int, width: int, factorised: bool) -> Branches:
    """Four branches of `width` channels each. `factorised` splits the deepest 3 x 3 into 1 x 3 and 3 x 1."""
    kernels: list[int | tuple[int, int]] = [(1, 3), (3, 1)] if factorised else [3, 3]
    return Branches(
        [
            _conv(channels, width, 1),
            nn.Sequential(_conv(channels, width, 1), _conv(width, width, 3)),
            nn.Sequential(_conv(channels, width, 1), *(_conv(width, width, kernel) for kernel in kernels)),
            nn.Sequential(nn.AvgPool2d(3, 1, 1), _conv(channels, width, 1)),
        ]
    )


def _reduction(channels: int, width: int) -> Branches:
    """Halves the picture, and adds `width` channels."""
    return Branches([nn.Sequential(_conv(channels, width, 1), _conv(width, width, 3, 2)), nn.AvgPool2d(3, 2, 1)])


class Normalise(nn.Module):
    """Each pixel's change over the stack, less its mean and trend, and quieted where it is restless.

    The pulse is under 1 % of a pixel's value, while an edge that moves swings by far more.
    """

    def __init__(self, depth: int) -> None:
        super().__init__()
        ramp = torch.linspace(-1, 1, depth)
        detrend = torch.eye(depth) - 1 / depth - torch.outer(ramp, ramp) / ramp.square().sum()
        self.detrend = nn.Buffer(detrend[:, :, None, None], persistent=False)

    def forward(self, stack: Tensor) -> Tensor:
        middle = stack[:, stack.shape[1] // 2][:, None]
        change = nn.functional.conv2d((stack - middle) * (1000 / (middle + 8)), self.detrend)
        variance = change.square().mean(dim=1, keepdim=True) + 0.05
        usual = torch.exp(torch.log(variance).mean(dim=(2, 3), keepdim=True))
        return change * (2 * torch.sqrt(usual) / (variance + usual))


class PhaseNet(nn.Module):
    """From (batch, depth, size, size) green levels on 0 to 255 to (batch, 1) frames.

    `widths` are the channels of the stem, and of a branch in each of the three Inception modules.
    """

    def __init__(self, depth: int, size: int, widths: tuple[int, int, int, int], scale: float, centre: float) -> None:
        super().__init__()
        stem, *branch = widths
        self.depth, self.size, self._scale, self._centre = depth, size, scale, centre
        self.normalise = Normalise(depth)
        layers: list[nn.Module] = [nn.AvgPool2d(2), _conv(depth, 32, 3, 2), _conv(32, stem, 3, 2)]
        # A larger picture keeps more detail for its first convolution, and is pooled afterwards.
        side = size // 8
        while side >= 2 * _MODULE_PX:
            layers, side = [*layers, nn.MaxPool2d(3, 2, 1)], (side + 1) // 2
        channels = stem
        for index, width in enumerate(branch):
            if index == 2:
                layers.append(_reduction(channels, width))
                channels += width
            layers.append(_inception(channels, width, factorised=index == 1))
            channels = 4 * width
        self.body = nn.Sequential(*layers)
        self.head = nn.Linear(channels, 1)

    def forward(self, stack: Tensor) -> Tensor:
        with torch.autocast(stack.device.type, enabled=False):
            x = self.normalise(stack)
        if self.training:
            x = x.contiguous(memory_format=torch.channels_last)
        x = self.body(x).float().mean(dim=(2, 3))
        with torch.autocast(stack.device.type, enabled=False):
            return self.head(x) * self._scale + self._centre


def phase1(depth: int = 25, size: int = 32) -> PhaseNet:
    """Frames since the latest beat. The paper's has 508,129 parameters."""
    return PhaseNet(depth, size, (64, 32, 44, 88), scale=4.0, centre=6.0)


def phase2(depth: int = 15, size: int = 32) -> PhaseNet:
    """Frames from the stack's centre to the beat, signed. The paper's has 104,129 parameters."""
    return PhaseNet(depth, size, (48, 20, 24, 31), scale=1.5, centre=0.0)
