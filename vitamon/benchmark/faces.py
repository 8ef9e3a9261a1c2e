"""Videos that have no reference: what each face method reads, and how well a face's two halves agree."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from vitamon.methods.registry import load_method
from vitamon.methods.verdict import run_method
from vitamon.records import Clip, Estimate
from vitamon.scoring.scores import Row
from vitamon.signal.beats import mean_rate_bpm
from vitamon.signal.matching import match_beats, metronome_mae_ms
from vitamon.vision.extract import load_clip

_METHODS = ("vitamon-lite", "vitamon", "ica", "heart-rate-spy", "pos")


def _raw_bpm(estimate: Estimate) -> float:
    """Before any check."""
    rates_bpm = estimate.rate_bpm.value if estimate.rate_window_s else [item.bpm for item in estimate.stretches]
    return float(np.median(rates_bpm)) if len(rates_bpm) else mean_rate_bpm(estimate.beats.interval_ms)


def readings(videos: Sequence[Path]) -> list[Row]:
    methods, rows = {name: load_method(name) for name in _METHODS}, []
    for path in videos:
        clip = load_clip(path, wanted=[method.view for method in methods.values() if method.view])
        for name, method in methods.items():
            result, estimate = run_method(str(path), name, method, clip)
            rows.append(
                {
                    "input": path.name,
                    "method": name,
                    "hr_bpm": result.heart_rate_bpm,
                    "before_checks": _raw_bpm(estimate),
                }
            )
    return rows


def _half(clip: Clip, side: int) -> Clip:
    """With the other half of the pixels, and of the cells, hidden."""
    pixels, cells = np.array(clip.views["pixels"]), np.array(clip.regions).reshape(-1, 4, 2, 2, 3)
    np.split(pixels, 2, axis=3)[1 - side][:] = 0
    return replace(clip, regions=cells[:, :, side].reshape(-1, 8, 3), views={**clip.views, "pixels": pixels})


def halves(videos: Sequence[Path], models: Mapping[str, Path | None]) -> list[Row]:
    """Both halves see one heart, so the right's beats are scored against the left's, read or not.

    Each beat is taken as it was timed alone, since smoothing would flatter this. Shared motion and light still can.
    """
    methods, rows = {name: load_method("vitamon-lite", model) for name, model in models.items()}, []
    for path in videos:
        clip = load_clip(path, source="face", wanted=["pixels"])
        for name, method in methods.items():
            whole, left, right = (method.estimate(part) for part in (clip, _half(clip, 0), _half(clip, 1)))
            left_beats, right_beats = (half.measured or half.beats for half in (left, right))
            match = match_beats(right_beats, left_beats, lag_s=0.0)
            rates = {
                "read": not whole.doubt,
                "hr_bpm": _raw_bpm(whole),
                "left_bpm": _raw_bpm(left),
                "right_bpm": _raw_bpm(right),
            }
            beats = {"ibi_mae_ms": match.ibi_mae_ms, "metronome_mae_ms": metronome_mae_ms(match, left_beats)}
            beats |= {"coverage": match.coverage, "wrong": match.wrong}
            rows.append({"input": path.name, "method": name, **rates, **beats})
    return rows
