import numpy as np
import pytest

from tests.support import pulse_wave, rhythm
from vitamon.signal.filters import band_pass
from vitamon.signal.peaks import dominant_hz, pick_peaks


def picked_bpm(time_s, wave):
    return 60 / np.median(np.diff(pick_peaks(time_s, wave)))


@pytest.mark.parametrize("rate_hz", [15, 30])
@pytest.mark.parametrize("bpm", [44, 56, 70, 90])
def test_a_pulse_whose_second_harmonic_is_strongest_is_not_doubled(bpm, rate_hz):
    time_s, beats_s = np.arange(20 * rate_hz) / rate_hz, rhythm(20, bpm, swing=0.02)
    phase = 2 * np.pi * np.interp(time_s, beats_s, np.arange(len(beats_s)))
    wave = 0.7 * np.cos(phase) + np.cos(2 * phase) + np.random.default_rng(0).normal(0, 0.1, len(time_s))
    assert 60 * dominant_hz(wave, rate_hz) == pytest.approx(2 * bpm, rel=0.05)
    assert picked_bpm(time_s, wave) == pytest.approx(bpm, rel=0.05)


@pytest.mark.parametrize("noise", [0.0, 0.15, 0.3])
@pytest.mark.parametrize("bpm", [80, 120, 180])
def test_a_fast_pulse_is_not_halved(bpm, noise):
    for seed in range(10):
        rng, time_s = np.random.default_rng(seed), np.arange(600) / 30
        wave = pulse_wave(time_s, rhythm(20, bpm, seed)) + rng.normal(0, noise, len(time_s))
        assert picked_bpm(time_s, band_pass(wave, 30, (0.65, 3.5))) == pytest.approx(bpm, rel=0.1)


def test_breathing_at_about_half_the_pulses_rate_does_not_halve_it():
    time_s = np.arange(600) / 30
    wave = np.cos(2 * np.pi * 1.4 * time_s) + 0.5 * np.cos(2 * np.pi * 0.66 * time_s)
    assert picked_bpm(time_s, wave) == pytest.approx(84, rel=0.1)
    assert len(pick_peaks(time_s, wave)) >= 27
