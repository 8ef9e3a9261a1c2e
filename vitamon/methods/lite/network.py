"""Feeding the network a stream of samples, whichever form its graph has."""

import numpy as np

from vitamon.methods.graphs import Graph
from vitamon.records import Array

OUTPUTS = 5
_LARGEST_CHUNK = 600


class Runner:
    """A streaming graph carries its state; a window graph is shown `memory` old samples again instead."""

    def __init__(self, graph: Graph, memory: int, regions: int) -> None:
        self._graph = graph
        _, slots, self._length, _ = graph.shapes[0]
        self._slots = slots or regions
        self._states = [np.zeros((rows or self._slots, size or 0), np.float32) for rows, size in graph.shapes[1:]]
        self._memory = 0 if self._states else memory
        self._waiting = np.zeros((self._slots, 0, 3), np.float32)
        self._answered = 0

    def push(self, samples: Array, last: bool = False) -> Array:
        """(samples, 5) outputs for (regions, samples, 3). A graph of fixed length may hold some back."""
        padded = np.pad(samples, ((0, self._slots - len(samples)), (0, 0), (0, 0)))
        self._waiting = np.concatenate([self._waiting, padded], axis=1)
        outputs = [np.empty((0, OUTPUTS), np.float32)]
        while (count := self._waiting.shape[1]) > self._answered:
            length = self._length or min(count, _LARGEST_CHUNK)
            if count < length and self._states and not last:
                break
            chunk = np.pad(self._waiting[:, :length], ((0, 0), (0, max(0, length - count)), (0, 0)))
            output, *self._states = self._graph.run(chunk[None], *self._states)
            outputs.append(output[0, self._answered : count])
            dropped = length - self._memory if count >= length or self._states else 0
            self._waiting, self._answered = self._waiting[:, dropped:], max(0, min(count, length) - dropped)
        return np.concatenate(outputs)
