"""vitamon-lite on simulated traces: noise, extreme rates, variability, calibration, and what each part adds."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from vitamon.data.prepared import Prepared
from vitamon.methods.base import Method
from vitamon.methods.lite.features import BeatFeatures, IntervalFeatures, weights_for
from vitamon.methods.registry import load_method
from vitamon.methods.verdict import run_method
from vitamon.records import BeatSeries, Recording, Source
from vitamon.scoring.scores import Row, score
from vitamon.scoring.summary import averages, column
from vitamon.signal.beats import beat_series, intervals_ms
from vitamon.signal.matching import match_beats
from vitamon.simulator.rhythm import Heart, resting_heart
from vitamon.simulator.traces import simulate_trace

# No training or calibration seed starts with this.
_SEED = 7001
# The level at which `pos` with plain peak picking has half of its intervals wrong.
NOISY = 1.15
_UNCALIBRATED = {
    "beat_weights": weights_for(BeatFeatures, log_odds=1),
    "interval_weights": weights_for(IntervalFeatures, intercept=9),
}
ABLATIONS: dict[str, dict[str, Any]] = {
    "as shipped": {},
    "no rhythm in decoding": {"rhythm_weight": 0.0},
    "no calibrated confidence": _UNCALIBRATED,
    "no steady clock": {"steady_clock": False},
}


def simulated_item(
    seed: int, source: Source, duration_s: float = 60.0, heart: Heart | None = None, **options: Any
) -> Prepared:
    rng = np.random.default_rng([_SEED, seed])
    trace = simulate_trace(rng, source, duration_s, heart=heart or resting_heart(rng), **options)
    time_s = trace.r_peaks_s + trace.arrival_s
    time_s = time_s[(time_s >= 0) & (time_s <= trace.clip.time_s[-1])]
    beats = BeatSeries(time_s, np.ones(len(time_s)), intervals_ms(time_s))
    return Prepared(
        Recording(str(seed), Path(source), None, simulated=True), trace.clip, "beats" if len(time_s) else None, beats
    )


def scored(method: Method, items: Sequence[Prepared], gate: bool = True) -> list[Row]:
    return [score(item, *run_method("", "", method, item.clip), gate).row for item in items]


def noisy_faces(count: int = 60) -> list[Prepared]:
    return [simulated_item(seed, "face", rate_hz=15, noise=NOISY) for seed in range(count)]


def in_noise(model: Path | None) -> list[Row]:
    items = noisy_faces()
    return [
        {"case": "pos, every peak", **averages(scored(load_method("pos", tolerance=None), items, gate=False))},
        {"case": "vitamon-lite", **averages(scored(load_method("vitamon-lite", model), items))},
    ]


def ablation(model: Path | None, items: Sequence[Prepared]) -> dict[str, list[Row]]:
    return {name: scored(load_method("vitamon-lite", model, **options), items) for name, options in ABLATIONS.items()}


def extremes(model: Path | None, source: Source) -> list[Row]:
    """Slow and fast hearts, and RMSSD from 15 to 120 ms, on traces of ordinary quality."""
    method, rows = load_method("vitamon-lite", model), []
    for rate_bpm in (45, 180):
        heart = Heart(rate_bpm, 40 * (70 / rate_bpm) ** 1.5)
        found = scored(method, [simulated_item(seed, source, 30, heart, rate_hz=30, noise=0.3) for seed in range(20)])
        ratio = column(found, "hr_bpm") / column(found, "reference_hr_bpm")
        rows.append(
            {
                "case": f"{source}, {rate_bpm} bpm",
                **averages(found),
                "doubled_or_halved": int(np.sum(np.abs(np.log2(ratio)) > 0.4)),
            }
        )
    hearts = [Heart(65, rmssd_ms) for rmssd_ms in np.linspace(15, 120, 120)]
    found = scored(
        method, [simulated_item(seed, source, 60, heart, rate_hz=30, noise=0.3) for seed, heart in enumerate(hearts)]
    )
    return [*rows, {"case": f"{source}, RMSSD 15 to 120 ms", **averages(found)}]


def reliability(model: Path | None, items: Sequence[Prepared]) -> list[Row]:
    """Of the beats given each confidence, the share that are true."""
    method, confidence, right = load_method("vitamon-lite", model), [], []
    for item in items:
        beats = beat_series(run_method("", "", method, item.clip)[0].beats)
        confidence += beats.confidence.tolist()
        right += (match_beats(beats, item.beats).partner >= 0).tolist()
    band = np.digitize(confidence, [0.6, 0.7, 0.8, 0.9, 0.97])
    return [
        {
            "confidence": np.mean(confidence, where=band == k),
            "true": np.mean(right, where=band == k),
            "beats": int(np.sum(band == k)),
        }
        for k in np.unique(band)
    ]
