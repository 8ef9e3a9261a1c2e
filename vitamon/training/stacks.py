"""VitaMon's examples: stacks of green frames, with each phase's label."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from vitamon.data.cache import Cache, Entry, digest
from vitamon.data.prepared import Prepared
from vitamon.errors import VitamonError
from vitamon.io.spool import Spool
from vitamon.methods.vitamon import RATE_HZ, green_frames, stack_indices, stretches
from vitamon.records import Array, BeatSeries, Clip
from vitamon.vision.views import PICTURE_SCALE

# Phase 1 errs by up to two frames, so phase 2 must learn from stacks that are off by as much.
PHASE2_REACH = 2.5


def frame_labels(grid_s: Array, beats: BeatSeries) -> tuple[Array, Array]:
    """Each frame's label for phase 1 and for phase 2, NaN where there is none.

    Phase 1 counts frames since the one nearest the latest beat. Phase 2 is the signed distance in frames
    to a beat close by.
    """
    position = (beats.time_s - grid_s[0]) * RATE_HZ
    frames = np.arange(len(grid_s))
    latest = np.searchsorted(np.round(position), frames, "right") - 1
    known = (latest >= 0) & np.isfinite(np.r_[beats.interval_ms, np.nan][latest + 1])
    order = np.where(known, frames - np.round(position[latest]), np.nan)
    offset = position[np.searchsorted((position[1:] + position[:-1]) / 2, frames)] - frames
    return order, np.where(known & (np.abs(offset) <= PHASE2_REACH), offset, np.nan)


def _resampled(clip: Clip, picture: str, grid_s: Array) -> Entry:
    frames = Spool()
    for part in np.array_split(grid_s, 1 + len(grid_s) // 64):
        for frame in green_frames(clip, picture, part):
            frames.append(np.round(frame * PICTURE_SCALE).astype(np.uint16))
    return {}, {"frames": frames.finish()}


def _gone() -> Entry:
    raise VitamonError("the cache was cleared during training; run the command again")


class Stacks:
    """Draws labelled stacks from 15 fps frames in the cache. Other processes map the same files."""

    def __init__(self, items: Sequence[Prepared], cache: Cache, picture: str, label: str) -> None:
        self._cache, self._keys = cache, list[str]()
        self._frames: dict[int, Array] = {}
        rows = [np.empty((0, 4))]
        for item in items:
            beats = item.arrivals if label == "pulse" else item.beats
            for grid_s in stretches(item.clip):
                number, key = len(self._keys), digest(item.clip_key, picture, grid_s)
                cache.get("stacks", key, partial(_resampled, item.clip, picture, grid_s))
                self._keys.append(key)
                place = [np.full(len(grid_s), number), np.arange(len(grid_s))]
                rows.append(np.column_stack([*place, *frame_labels(grid_s, beats)]))
        table = np.concatenate(rows)
        self._examples = {phase: table[np.isfinite(table[:, 1 + phase])][:, [0, 1, 1 + phase]] for phase in (1, 2)}
        self.labelled = len(self._examples[2]) > 0

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_frames": {}}

    def _stack(self, number: int, centre: Array, depth: int) -> Array:
        if number not in self._frames:
            self._frames[number] = self._cache.get("stacks", self._keys[number], _gone)[1]["frames"]
        return self._frames[number][stack_indices(centre, depth, len(self._frames[number]))[0]]

    def draw(self, phase: int, depth: int, size: int, augment: bool, rng: Generator) -> tuple[Tensor, Tensor]:
        """(size, depth, px, px) stacks and (size,) labels."""
        if not self.labelled:
            raise VitamonError("no training recording has reference beats while its face is in view")
        chosen = self._examples[phase][rng.integers(len(self._examples[phase]), size=size)]
        stacks = np.stack([self._stack(int(row[0]), row[1:2].astype(int), depth) for row in chosen])
        levels = torch.from_numpy(stacks.astype(np.float32)) / PICTURE_SCALE
        return _augmented(levels, rng) if augment else levels, torch.from_numpy(chosen[:, 2].astype(np.float32))


def _augmented(stacks: Tensor, rng: Generator) -> Tensor:
    """Mirrored, shifted as another face box would be, and under a slightly unsteady light."""
    count, depth, size, _ = stacks.shape
    stacks = stacks.flip(3) if rng.random() < 0.5 else stacks
    stacks = stacks.roll(rng.integers(-(size // 12), size // 12 + 1, 2).tolist(), (2, 3))
    unsteady = rng.exponential(2e-4, (count, 1)) * (
        rng.standard_normal((count, depth)).cumsum(axis=1) + rng.standard_normal((count, depth))
    )
    return stacks * torch.from_numpy(np.exp(unsteady).astype(np.float32))[:, :, None, None]
