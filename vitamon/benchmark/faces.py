"""What each face method reads from videos that have no reference, whether or not it would report it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from vitamon.evaluation.scores import Row
from vitamon.methods.registry import load_method
from vitamon.methods.verdict import run_method
from vitamon.signal.beats import mean_rate_bpm
from vitamon.vision.extract import load_clip

_METHODS = ("vitamon-lite", "vitamon", "ica", "heart-rate-spy", "pos")


def readings(videos: Sequence[Path]) -> list[Row]:
    methods, rows = {name: load_method(name) for name in _METHODS}, []
    for path in videos:
        clip = load_clip(path, wanted=[method.view for method in methods.values() if method.view])
        for name, method in methods.items():
            result, estimate = run_method(str(path), name, method, clip)
            windows_bpm = estimate.rate_bpm.value if estimate.rate_window_s else np.empty(0)
            raw_bpm = np.median(windows_bpm) if len(windows_bpm) else mean_rate_bpm(estimate.beats.interval_ms)
            rows.append({"input": path.name, "method": name, "hr_bpm": result.heart_rate_bpm, "before_checks": raw_bpm})
    return rows
