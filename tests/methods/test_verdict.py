from dataclasses import replace

import numpy as np
import pytest

from tests.support import colour_trace, rhythm, series
from vitamon.methods.verdict import conclude
from vitamon.records import Estimate
from vitamon.vision.extract import trace_clip

CLIP = trace_clip(*colour_trace(60)[:2])


def test_doubtful_beats_that_follow_the_key_frames_are_not_a_heart_rate():
    clip = replace(CLIP, key_frames_s=np.arange(60.0))
    beats = series(np.r_[np.arange(20) + 0.05, 20.3 + 0.8 * np.arange(45)])
    doubtful = conclude("", "", clip, Estimate(beats=replace(beats, confidence=0.8 * beats.confidence)))
    assert doubtful.heart_rate_bpm == pytest.approx(75, abs=1)
    assert "key frames (60 a minute)" in doubtful.warnings[0]
    assert all(beat.interval_ms for beat in conclude("", "", clip, Estimate(beats=beats)).beats[1:])
    assert conclude("", "", clip, Estimate(beats=series(rhythm(60)))).warnings == ()


@pytest.mark.parametrize(
    ("seconds", "jitter_ms", "reason"), [(60, 5, None), (60, 40, "timed to about 40 ms"), (20, 5, "cover only")]
)
def test_hrv_is_withheld_with_its_reason(seconds, jitter_ms, reason):
    result = conclude("", "", CLIP, Estimate(beats=series(rhythm(seconds)), jitter_ms=jitter_ms))
    assert result.status == "ok"
    assert (result.hrv.rmssd_ms is None) == (reason is not None)
    assert result.hrv_reason == reason or reason in result.hrv_reason
