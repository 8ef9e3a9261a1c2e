from dataclasses import replace

import numpy as np
import pytest

from tests.support import pulse_wave, rhythm
from vitamon.errors import VitamonError
from vitamon.models.lite.augment import LiteAugmentation, with_fresh_pulse
from vitamon.models.lite.windows import random_trace
from vitamon.signal.matching import nearest
from vitamon.simulator.ecg import electrocardiogram
from vitamon.simulator.pulse_records import RATE_HZ, read_pulse_record
from vitamon.simulator.real_pulses import PulseSources, RealPulses, played_to
from vitamon.simulator.rhythm import Heart, beat_times

BEATS_S = rhythm(60)
TIME_S = np.arange(58 * 30) / 30
SHAKE = np.random.default_rng(1).normal(0, 0.05, len(TIME_S))


def write(path, **columns):
    path.parent.mkdir(exist_ok=True)
    np.savetxt(path, np.column_stack([*columns.values()]), "%.5f", ",", header=",".join(columns), comments="")
    return path


def camera(path, frozen=slice(0)):
    wave = pulse_wave(TIME_S, BEATS_S)
    green, red = (100 * np.exp(-0.01 * (depth * wave + SHAKE)) for depth in (1, 0.3))
    green[frozen] = green[frozen][:1]
    return write(path, time_s=TIME_S, green=green, red=red)


def interval_errors_ms(beats, true_s):
    true_ms = 1000 * np.diff(true_s, prepend=np.nan)[nearest(beats.time_s, true_s)]
    return np.abs(beats.interval_ms - true_ms)


def test_a_cameras_beats_are_timed_from_all_its_channels_and_not_across_a_freeze(tmp_path):
    record = read_pulse_record(camera(tmp_path / "a.csv"))
    errors_ms = interval_errors_ms(record.beats, BEATS_S)
    assert np.isfinite(errors_ms).mean() > 0.95
    assert np.nanmean(errors_ms) < 4
    assert np.corrcoef(record.noise[:: round(RATE_HZ / 30), 1], SHAKE)[0, 1] > 0.7
    beats = read_pulse_record(camera(tmp_path / "b.csv", slice(900, 930))).beats
    assert np.isnan(beats.interval_ms[(beats.time_s > 30.1) & (beats.time_s < 31.3)]).all()


def test_an_ecg_counts_the_beats_of_an_irregular_heart(tmp_path):
    rng = np.random.default_rng(0)
    r_peaks_s = beat_times(rng, Heart(75, 30, ectopic=0.15), 60)
    time_s, ecg = electrocardiogram(rng, r_peaks_s, 60)
    record = read_pulse_record(
        write(tmp_path / "a.csv", time_s=time_s, ppg=pulse_wave(time_s, r_peaks_s + 0.3), ecg=ecg)
    )
    errors_ms = interval_errors_ms(record.beats, r_peaks_s + 0.3)
    assert (np.isfinite(errors_ms).mean() > 0.9, np.nanmean(errors_ms) < 6, record.noise) == (True, True, None)


def test_recorded_beats_rise_fastest_where_another_rhythm_wants_them(tmp_path):
    rng = np.random.default_rng(0)
    beats_s = beat_times(rng, Heart(95, 30, irregular=True), 90)
    wave = played_to(rng, read_pulse_record(camera(tmp_path / "a.csv")), beats_s)
    near = np.searchsorted(wave.time_s, beats_s[1:-1])[:, None] + np.arange(-15, 16)
    steepest_s = wave.time_s[near[:, 0] + np.gradient(wave.value)[near].argmax(axis=1)]
    assert np.median(np.abs(steepest_s - beats_s[1:-1])) < 0.015


@pytest.mark.parametrize("shares", [{"real_pulse": 1.0}, {"recorded_trace": 1.0}, {"real_pulse": 1, "one_channel": 1}])
def test_a_training_trace_darkens_at_its_beats(tmp_path, shares):
    augmentation = LiteAugmentation(**shares, pulses=RealPulses([read_pulse_record(camera(tmp_path / "a.csv"))]))
    falls = []
    for seed in range(20):
        trace = random_trace(np.random.default_rng(seed), 16, augmentation)
        time_s, green = trace.frames.time_s, trace.frames.regions[:, 0, 1]
        beats_s = trace.beats.time_s[(trace.beats.time_s > 0.1) & (trace.beats.time_s < 15.8)]
        falls += (np.interp(beats_s + 0.06, time_s, green) < np.interp(beats_s - 0.06, time_s, green)).tolist()
    assert np.mean(falls) > 0.7


def test_a_jolt_in_real_noise_leaves_no_pixel_below_black(tmp_path):
    record = read_pulse_record(camera(tmp_path / "a.csv"))
    augmentation = LiteAugmentation(real_pulse=1.0, pulses=RealPulses([replace(record, noise=1e5 * record.noise)]))
    pictures = np.full((10, 90, 3, 400), 100, np.float32)
    for seed, picture in enumerate(pictures):
        with_fresh_pulse(np.random.default_rng(seed), picture, augmentation)
    assert pictures.min() == 0


def test_records_that_are_left_out_are_never_read(tmp_path):
    for name in ("01", "02"):
        camera(tmp_path / f"skin/{name}.csv")
    for name in ("03", "01_breaths"):
        (tmp_path / f"skin/{name}.csv").write_text("time_s,other\n0,1\n1,2\n")
    folders = [str(tmp_path / "skin")]
    training, validation = PulseSources(folders, without=["skin/03"], validation=["*2"]).read()
    assert (len(training.records), len(validation.records)) == (1, 1)
    with pytest.raises(VitamonError, match=r"03\.csv: a pulse record needs a time, and a ppg"):
        PulseSources(folders, validation=["*2"]).read()
    with pytest.raises(VitamonError, match="no pulse record or rhythm is called 'skin/3'"):
        PulseSources(folders, without=["skin/3"]).read()
    with pytest.raises(VitamonError, match="no pulse record is left for validation"):
        PulseSources(folders, without=["skin/03"]).read()


def test_noise_is_no_pulse_record(tmp_path):
    with pytest.raises(VitamonError, match=r"a\.csv.*its beats are clear for"):
        read_pulse_record(write(tmp_path / "a.csv", time_s=TIME_S, green=100 + SHAKE))
