"""From a method's estimate to what is reported. No number is better than a wrong one."""

from dataclasses import asdict, replace

import numpy as np

from vitamon.methods.base import Method
from vitamon.methods.key_frames import without_key_frame_rhythm
from vitamon.records import Array, Beat, Clip, Estimate, Hrv, Measurement
from vitamon.signal.beats import mean_rate_bpm
from vitamon.signal.hrv import heart_rate_variability
from vitamon.signal.resample import MAX_STEP_S, unbroken

LEAST_SECONDS = 5.0
LEAST_INTERVALS = 3
LEAST_TRUSTED_SHARE = 0.15
# With fewer of the intervals trusted, those that are left are not a fair sample of the rhythm.
LEAST_HRV_SHARE = 0.6
# Timing errors of RMS e change the square of RMSSD by about 6 e²: upwards as plain noise, downwards where a
# network falls back on the rhythm. At this share of it, RMSSD is off by some 8 %.
_MOST_NOISE_IN_RMSSD = 0.15
_HARMLESS_JITTER_MS = 12.0


def seen_s(clip: Clip) -> float:
    """For how long skin was in view."""
    parts = unbroken(clip.time_s, clip.visible)
    return float(sum(np.ptp(clip.time_s[part]) + clip.frame_s for part in parts))


def input_problem(clip: Clip) -> str | None:
    """Why no method could read this clip, if that is so."""
    visible_s = seen_s(clip)
    if visible_s >= LEAST_SECONDS:
        return None
    if clip.problem and not clip.visible.any():
        return clip.problem
    if clip.duration_s < LEAST_SECONDS:
        return f"too short: {clip.duration_s:.1f} s, and at least {LEAST_SECONDS:g} s are needed"
    if clip.frame_s > MAX_STEP_S:
        return f"too few frames: {1 / clip.frame_s:.1f} a second"
    return f"{clip.problem or 'frames are missing'} for most of it: skin is in view for only {visible_s:.1f} s"


def supported_hrv(interval_ms: Array, over_s: float, jitter_ms: float | None) -> tuple[Hrv, str | None]:
    """HRV of intervals found in `over_s` seconds of skin, less what is too short or too noisy to give."""
    hrv, reason = heart_rate_variability(interval_ms)
    share = np.nansum(interval_ms) / 1000 / over_s
    if hrv.rmssd_ms is None:
        return hrv, reason
    if share < LEAST_HRV_SHARE:
        return Hrv(hrv.mean_ibi_ms), f"too noisy for HRV: trusted intervals cover only {share:.0%} of the time"
    if jitter_ms and jitter_ms > _HARMLESS_JITTER_MS and 6 * jitter_ms**2 > _MOST_NOISE_IN_RMSSD * hrv.rmssd_ms**2:
        return Hrv(
            hrv.mean_ibi_ms
        ), f"too noisy for HRV: beats are timed to about {jitter_ms:.0f} ms, which would distort it"
    return hrv, reason


def rounded(hrv: Hrv) -> Hrv:
    return Hrv(**{name: value and round(value, 3) for name, value in asdict(hrv).items()})


def rounded_beat(time_s: float, confidence: float, interval_ms: float | None) -> Beat:
    trusted = interval_ms is not None and np.isfinite(interval_ms)
    return Beat(round(time_s, 5), round(confidence, 3), round(interval_ms, 2) if trusted and interval_ms else None)


def conclude(name: str, method: str, clip: Clip, estimate: Estimate) -> Measurement:
    refused = Measurement(name, method, clip.source, round(clip.duration_s, 3), "no_signal", warnings=clip.warnings)
    if reason := input_problem(clip) or estimate.doubt:
        return replace(refused, reason=reason)
    beats, warnings = without_key_frame_rhythm(estimate.beats, clip.key_frames_s)
    refused, running_bpm = replace(refused, warnings=clip.warnings + warnings), estimate.rate_bpm.value
    trusted_ms, visible_s = beats.interval_ms[np.isfinite(beats.interval_ms)], seen_s(clip)
    hrv_reason: str | None
    if len(beats.time_s) == 0 and np.isfinite(running_bpm).any():
        rate_bpm, hrv, hrv_reason = (float(np.nanmedian(running_bpm)), Hrv(), f"{method} gives a heart rate, not beats")
    elif len(trusted_ms) >= LEAST_INTERVALS and trusted_ms.sum() / 1000 >= LEAST_TRUSTED_SHARE * visible_s:
        rate_bpm = mean_rate_bpm(trusted_ms)
        hrv, hrv_reason = supported_hrv(beats.interval_ms, visible_s, estimate.jitter_ms)
    else:
        return replace(
            refused, reason=f"too few clear beats: {len(trusted_ms)} trusted interval(s) in {visible_s:.0f} s"
        )
    rows = zip(beats.time_s.tolist(), beats.confidence.tolist(), beats.interval_ms.tolist(), strict=True)
    return replace(
        refused,
        status="ok",
        heart_rate_bpm=round(rate_bpm, 2),
        beats=tuple(rounded_beat(*row) for row in rows),
        hrv=rounded(hrv),
        hrv_reason=hrv_reason,
        details=dict(estimate.details),
    )


def run_method(name: str, method_name: str, method: Method, clip: Clip) -> tuple[Measurement, Estimate]:
    """What `measure` and the evaluation both call."""
    estimate = Estimate() if input_problem(clip) else method.estimate(clip)
    return conclude(name, method_name, clip, estimate), estimate
