import numpy as np
import pytest

from tests.support import agrees, pulse_wave, rhythm, series
from vitamon.contact.beats import reference_beats
from vitamon.errors import VitamonError
from vitamon.io.references import read_reference
from vitamon.records import Reference
from vitamon.signal.matching import match_beats
from vitamon.simulator.ecg import electrocardiogram


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("record", "least"), [("100", 0.995), ("105", 0.97)])
def test_mit_bih(real_data, record, least, sign):
    ecg, labels = (read_reference(real_data / "ecg" / f"{record}.{suffix}") for suffix in ("hea", "atr"))
    found = reference_beats(Reference("ecg", ecg.time_s, sign * ecg.value), record)
    hits = np.sum(match_beats(found, series(labels.time_s), lag_s=0).partner >= 0)
    assert hits / len(labels.time_s) >= least
    assert hits / len(found.time_s) >= least


@pytest.mark.parametrize("bpm", [45, 180])
@pytest.mark.parametrize("sign", [1, -1])
def test_r_peaks_are_timed_below_a_sample(sign, bpm):
    beats_s = rhythm(30, bpm)
    time_s, ecg = electrocardiogram(np.random.default_rng(0), beats_s, 30)
    found = reference_beats(Reference("ecg", time_s[::2], sign * ecg[::2]), "125 Hz")
    assert agrees(found, beats_s[(beats_s > 0) & (beats_s < 30)], mae_ms=1, coverage=0.9)


@pytest.mark.parametrize("fault", ["missing", "flat", "jump"])
def test_gaps_are_masked(fault):
    time_s, ecg = electrocardiogram(np.random.default_rng(0), rhythm(30), 30)
    gap = (time_s > 10) & (time_s < 11.5)
    kept = ~gap if fault == "jump" else slice(None)
    beats = reference_beats(
        Reference("ecg", time_s[kept], np.where(gap, 2.0 if fault == "flat" else np.nan, ecg)[kept]), fault
    )
    assert not ((beats.time_s > 10) & (beats.time_s < 11.5)).any()
    assert np.isnan(beats.interval_ms[beats.time_s > 11.5][0])


@pytest.mark.parametrize("sign", [1, -1])
def test_ppg_either_way_up(sign):
    time_s, beats_s = np.arange(1920) / 64, rhythm(30)
    found = reference_beats(Reference("ppg", time_s, sign * pulse_wave(time_s, beats_s)), "ppg")
    assert agrees(found, beats_s[(beats_s > 0) & (beats_s < 30)], mae_ms=2, coverage=0.9)


@pytest.mark.parametrize("kind", ["ecg", "ppg"])
@pytest.mark.parametrize("size", [0, 1])
def test_noise_and_flat_lines_are_no_reference(kind, size):
    with pytest.raises(VitamonError, match="no clear beats"):
        reference_beats(Reference(kind, np.arange(9000) / 250, size * np.random.default_rng(0).normal(size=9000)), "a")
