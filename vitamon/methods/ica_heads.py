"""`ica-knn` and `ica-linear` (Monkaresi, Calvo and Yan): a trained head over nine features of `ica`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from vitamon.methods.graphs import Graph, run_rows
from vitamon.methods.ica import Analysis, analyse, rate_estimate
from vitamon.methods.model import Model
from vitamon.records import Clip, Estimate


@dataclass(frozen=True)
class IcaHead:
    head: Graph
    analysis: Analysis
    view = "central"

    @staticmethod
    def load(model: Model, **options: Any) -> "IcaHead":
        return IcaHead(model.graph("head"), Analysis(**{**model.settings["analysis"], **options}))

    def estimate(self, clip: Clip) -> Estimate:
        readings = analyse(clip, self.analysis)
        rate_bpm = run_rows(self.head, readings.features)[:, 0] if len(readings.end_s) else np.empty(0)
        return rate_estimate(readings, rate_bpm.astype(float), self.analysis)
