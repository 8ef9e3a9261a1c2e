"""How a real face moved, learnt from its footage in a form that any other face can follow.

Each frame is the face's most ordinary one, warped by optical flow and multiplied by what the flow leaves over: an
expression ratio image (Liu, Shan and Zhang, 2001), which carries blinks, the open mouth and moving shade. Both are cut
down to their main components, so that they can be played at any speed.
"""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator

from vitamon.records import Array
from vitamon.vision.patch import Neighbourhood, side_of

SPAN = 1.5  # face sides that the fields cover
_SIZE, _FLOW_SIZE = 72, 24
_FLOWS, _RATIOS = 10, 14
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)
_RUN_S = (0.6, 4.0)  # between two turns of the playback


@dataclass(frozen=True)
class Acting:
    """`head` is (frames, 4): shift across and down in face sides, growth and roll.

    `flows` is (n, size, size, 2) in face sides and `ratios` (m, size, size), with their (frames, n) and (frames, m)
    amounts. `unrest` is how much each frame differs from the one before.
    """

    head: Array
    flows: Array
    flow_amounts: Array
    ratios: Array
    ratio_amounts: Array
    unrest: Array


def _components(fields: Array, count: int) -> tuple[Array, Array]:
    rows = fields.reshape(len(fields), -1)
    amounts = np.linalg.eigh(rows @ rows.T)[1][:, : -count - 1 : -1]
    return (amounts.T @ rows).reshape(-1, *fields.shape[1:]), np.ascontiguousarray(amounts)


def learn_acting(frames: Array, poses: Array, own_pulse: Array) -> Acting:
    """From a take's arrays. The person's own pulse is taken out first."""
    patches = []
    for frame, pose, pulse in zip(frames, poses, own_pulse @ _LUMA, strict=True):
        luma = cv2.GaussianBlur((frame[..., :3] @ _LUMA) * (1 - frame[..., 3] * (pulse / 255)), (0, 0), 0.8)
        patches.append(Neighbourhood(luma, pose, 1, SPAN / 2).patch(pose, _SIZE, SPAN))
    stack = np.array(patches)
    ordinary = stack[np.abs(stack - np.median(stack, axis=0)).mean(axis=(1, 2)).argmin()]
    finder = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    finder.setFinestScale(0)
    grid = np.dstack(np.meshgrid(range(_SIZE), range(_SIZE))).astype(np.float32)
    flows, ratios = [], []
    for patch in stack:
        flow = finder.calc(cv2.convertScaleAbs(ordinary), cv2.convertScaleAbs(patch), None)
        flow = cv2.GaussianBlur(flow, (0, 0), 1.5)
        brought_back = cv2.remap(patch, grid + flow, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        flows.append(cv2.resize(flow, (_FLOW_SIZE, _FLOW_SIZE), interpolation=cv2.INTER_AREA) * (SPAN / _SIZE))
        ratios.append(((brought_back + 10) / (ordinary + 10) - 1).clip(-0.7, 0.7))
    sides = np.array([side_of(pose) for pose in poses])
    head = np.column_stack(
        [poses[:, :2, 2] / np.median(sides), np.log(sides), np.arctan2(poses[:, 1, 0], poses[:, 0, 0])]
    )
    unrest = np.r_[0, np.abs(np.diff(stack, axis=0)).mean(axis=(1, 2))]
    return Acting(
        head - np.median(head, axis=0),
        *_components(np.array(flows), _FLOWS),
        *_components(np.array(ratios), _RATIOS),
        unrest,
    )


def to_and_fro(rng: Generator, unrest: Array, rate_hz: float, count: int) -> Array:
    """`count` frame numbers that run forwards and backwards through a take.

    The turns fall at uneven times, so that the playback has no rhythm of its own, and where the face is calm.
    """
    last, shortest = len(unrest) - 1, min(_RUN_S[0] * rate_hz, len(unrest) / 3)
    numbers, direction = [int(rng.integers(last))], 1
    while len(numbers) < count:
        room = last - numbers[-1] if direction > 0 else numbers[-1]
        if room >= shortest:
            lengths = rng.integers(int(shortest), min(room, round(_RUN_S[1] * rate_hz)) + 1, 2)
            length = lengths[unrest[numbers[-1] + direction * lengths].argmin()]
            numbers += range(numbers[-1] + direction, numbers[-1] + direction * (length + 1), direction)
        direction = -direction
    return np.array(numbers[:count])
