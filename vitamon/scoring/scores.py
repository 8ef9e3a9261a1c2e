"""One recording's scores."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from vitamon.data.prepared import Prepared
from vitamon.errors import VitamonError, is_machine_fault
from vitamon.methods.base import Method
from vitamon.methods.verdict import conclude, run_method
from vitamon.records import Array, BeatSeries, Estimate, Hrv, HrvRange, Measurement, Reporting
from vitamon.scoring.waves import wave_scores
from vitamon.signal.beats import beat_series, mean_rate_bpm, window_means
from vitamon.signal.hrv import normal_variability
from vitamon.signal.matching import TOLERANCE_S, Match, match_beats, metronome_mae_ms

Row = dict[str, Any]
RATE_WINDOW_S = 60.0  # VitaMon's
# BayesHeart's gold standard is an oximeter's display; from beats, that is about the last five seconds.
_DISPLAY_S, _STALE_S = 5.0, 10.0
_ACCURATE = 0.05
GUESS_BPM = 75.0  # which stands in where a method has no rate at all, even before its tests


@dataclass(frozen=True)
class Scored:
    """`windows` has a row for each heart rate that was compared with the reference."""

    row: Row
    windows: list[Row]
    estimate: Estimate = field(default_factory=Estimate)


def identity(item: Prepared) -> Row:
    recording = item.recording
    return {
        "subject": recording.subject,
        "session": recording.session,
        "condition": recording.condition,
        "skin_tone": recording.skin_tone,
        "input": str(recording.input),
    }


def _mean(values: Array) -> float:
    return float(np.nanmean(values)) if np.isfinite(values).any() else np.nan


def _penalised_ms(match: Match) -> float:
    """IBI MAE, coverage and wrong in one figure to choose by: a missed or wrong interval is as far off as any match."""
    matched, wrong = (int(np.sum(np.isfinite(match.error_ms[match.judged]) == right)) for right in (True, False))
    failures = match.reference_intervals - matched + wrong
    return (np.nansum(np.abs(match.error_ms)) + 1000 * TOLERANCE_S * failures) / max(match.reference_intervals, 1)


def _beat_scores(item: Prepared, beats: BeatSeries) -> Row:
    match = match_beats(beats, item.beats)
    peak_error_s = _mean(np.abs(match.peak_error_s))
    return {
        "ibi_mae_ms": match.ibi_mae_ms,
        "metronome_mae_ms": metronome_mae_ms(match, item.beats),
        "coverage": match.coverage,
        "wrong": match.wrong,
        "penalised_ibi_ms": _penalised_ms(match),
        "peak_error_ms": 1000 * peak_error_s,
        "peak_error_frames": peak_error_s / item.clip.frame_s,
    }


def _hrv_scores(hrv: Hrv, ranges: HrvRange, reference: Hrv) -> Row:
    """Each measure under its own name, with `low_NAME` and `high_NAME` for its range, and `reference_NAME`."""
    row = asdict(hrv) | {f"reference_{name}": value for name, value in asdict(reference).items()}
    for name, (low, high) in ranges.items():
        row |= {f"low_{name}": low, f"high_{name}": high}
    if hrv.rmssd_ms is None or reference.rmssd_ms is None:
        return row | {"rmssd_error_ms": None}
    return row | {"rmssd_error_ms": abs(hrv.rmssd_ms - reference.rmssd_ms)}


def _rate_windows(item: Prepared, estimate: Estimate, rate_alone: bool) -> tuple[Array, Array, Array]:
    """Ends, estimates and references: the method's own windows, else a minute of beats every second.

    With `rate_alone`, where the beats were withheld, the recording's one rate stands for every window.
    """
    if estimate.rate_window_s:
        ends_s, rates_bpm, window_s = (estimate.rate_bpm.time_s, estimate.rate_bpm.value, estimate.rate_window_s)
    else:
        window_s = min(RATE_WINDOW_S, item.clip.duration_s)
        ends_s = np.arange(window_s, item.clip.duration_s + 1e-6)
        rates_bpm = 60_000 / window_means(estimate.beats.time_s, estimate.beats.interval_ms, ends_s, window_s, least=3)
        if estimate.rate and rate_alone:
            rates_bpm = np.full(len(ends_s), estimate.rate.bpm)
    return ends_s, rates_bpm, item.reference_bpm(ends_s, window_s)


def _unrefused_mae_bpm(item: Prepared, estimate: Estimate) -> float:
    """The error of the rate that the method had before it refused: that of its stretches, else of its windows."""
    _, rates_bpm, reference_bpm = _rate_windows(item, estimate, rate_alone=False)
    if estimate.stretches and not estimate.rate_window_s:
        rates_bpm = np.median([stretch.bpm for stretch in estimate.stretches])
    if not np.isfinite(rates_bpm - reference_bpm).any():
        rates_bpm = np.array(GUESS_BPM)
        reference_bpm = item.reference_bpm(item.clip.time_s[-1:], item.clip.duration_s)
    return _mean(np.abs(rates_bpm - reference_bpm))


def _never_right(item: Prepared) -> Row:
    """The wait lasted the whole recording, at the least."""
    return {"latency_s": item.clip.duration_s, "ever_right": False}


def _running_scores(item: Prepared, estimate: Estimate) -> Row:
    """BayesHeart's: the rate on show against the reference's, each second that skin is in view."""
    clip, own = item.clip, estimate.rate_bpm
    seconds = np.arange(1.0, clip.time_s[-1])
    seconds = seconds[clip.visible[np.searchsorted(clip.time_s, seconds)]]
    if len(own.time_s):
        latest = np.searchsorted(own.time_s, seconds, "right") - 1
        shown_bpm = np.where((latest >= 0) & (seconds - own.time_s[latest] <= _STALE_S), own.value[latest], np.nan)
    else:
        shown_bpm = 60_000 / window_means(estimate.beats.time_s, estimate.beats.interval_ms, seconds, _DISPLAY_S)
    error = np.abs(shown_bpm / item.reference_bpm(seconds, 1.0 if item.kind == "heart_rate" else _DISPLAY_S) - 1)
    accurate = seconds[error <= _ACCURATE]
    return {
        "mean_error_rate": _mean(error),
        **(({"latency_s": accurate[0], "ever_right": True}) if len(accurate) else _never_right(item)),
        "utilisation": estimate.details.get("utilisation"),
    }


def score(
    item: Prepared, measurement: Measurement, estimate: Estimate, gate: bool = True, keep_premature: bool = False
) -> Scored:
    """With `gate`, only what `measure` would report counts. Without it, a refused recording's beats count too.

    HRV is then the plain HRV of all those beats, and has no ranges.
    """
    row = {
        **identity(item),
        "has_pulse": item.kind is not None,
        "status": measurement.status,
        "reason": measurement.reason,
    }
    row |= {"hr_bpm": measurement.heart_rate_bpm, "hr_expected_error_bpm": measurement.heart_rate_error_bpm}
    if item.kind is None:
        return Scored(row, [], estimate)
    counted = measurement.status == "ok" or not gate
    if item.kind != "heart_rate":
        if item.ambiguous:
            row["ambiguous_offset"] = True
        elif len(estimate.beats.time_s) or not estimate.rate_window_s:
            row |= _beat_scores(item, beat_series(measurement.beats) if gate else estimate.beats)
        hrv = measurement.hrv if gate else normal_variability(estimate.beats.interval_ms, keep_premature)[0]
        reference = normal_variability(item.beats.interval_ms, keep_premature)[0]
        row |= _hrv_scores(hrv, measurement.hrv_range if gate else {}, reference)
    row["reference_hr_bpm"] = (
        _mean(item.rate_bpm.value) if item.kind == "heart_rate" else mean_rate_bpm(item.beats.interval_ms)
    )
    row |= wave_scores(item, estimate.pulse)
    if not counted:
        row |= {"hr_mae_all_bpm": _unrefused_mae_bpm(item, estimate), "within_4_bpm": 0.0}
        return Scored(row | _never_right(item), [], estimate)
    ends_s, rates_bpm, reference_bpm = _rate_windows(item, estimate, gate and not measurement.beats)
    error_bpm = np.abs(rates_bpm - reference_bpm)
    # A window without an estimate counts against the method here, though not in the mean error.
    within = _mean(np.where(np.isfinite(reference_bpm), error_bpm <= 4, np.nan))
    row |= {"hr_mae_bpm": _mean(error_bpm), "within_4_bpm": within, **_running_scores(item, estimate)}
    answered = measurement.status == "ok" and np.isfinite(error_bpm).any()
    row["hr_mae_all_bpm"] = row["hr_mae_bpm"] if answered else _unrefused_mae_bpm(item, estimate)
    compared = np.column_stack([ends_s, rates_bpm, reference_bpm])[np.isfinite(error_bpm)].tolist()
    where = {key: row[key] for key in ("subject", "input")}
    windows = [{**where, "end_s": end, "hr_bpm": ours, "reference_hr_bpm": theirs} for end, ours, theirs in compared]
    return Scored(row, windows, estimate)


def scored(item: Prepared, name: str, method: Method, gate: bool = True, keep_premature: bool = False) -> Scored:
    """Run the method as `measure` does. Input that it cannot take counts as refused."""
    path = str(item.recording.input)
    try:
        measurement, estimate = run_method(path, name, method, item.clip, Reporting(keep_premature))
    except VitamonError as error:
        if is_machine_fault(error):
            raise
        estimate = Estimate(doubt=str(error))
        measurement = conclude(path, name, item.clip, estimate)
    return score(item, measurement, estimate, gate, keep_premature)
