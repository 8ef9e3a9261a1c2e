"""`measure` with a clock given by the user, with premature beats, and on contact sensors' files."""

import csv

import numpy as np
import pytest

from tests.support import (
    FINGER_COLOUR,
    agrees,
    colour_trace,
    metrics_of,
    pulse_wave,
    rhythm,
    series,
    write_columns,
    write_video,
)
from vitamon import Monitor, measure
from vitamon.signal.beats import beat_series
from vitamon.signal.matching import match_beats
from vitamon.simulator.ecg import electrocardiogram

EARLY = [20, 55, 90]


def rmssd_ms(beats_s):
    return 1000 * np.sqrt(np.mean(np.diff(beats_s, 2) ** 2))


@pytest.fixture
def beats():
    """Two minutes of normal beats, and the same with three of them early."""
    normal_s = rhythm(120, swing=0.025)
    normal_s = normal_s[(normal_s > 0) & (normal_s < 120)]
    return normal_s, normal_s - 0.27 * np.isin(np.arange(len(normal_s)), EARLY)


def finger(path, beats_s):
    time_s = np.arange(0, 120, 1 / 30)
    return write_columns(path, "time,R,G,B", time_s, FINGER_COLOUR * (1 - 0.02 * pulse_wave(time_s, beats_s)[:, None]))


@pytest.mark.slow
def test_a_forced_rate_overrides_the_header_everywhere(cli, tmp_path, face):
    path = write_video(tmp_path / "a.mp4", face.frames, rate=10)
    assert agrees(measure(path, force_fps=15).beats, face.beats_s)
    assert "--force-fps" in measure(path, fps=15).warnings[0]
    for command in (("measure",), ("live", "--fast")):
        assert cli(*command, path, "--force-fps", 15, "--json").objects[-1]["heart_rate_bpm"] == pytest.approx(
            face.bpm, abs=1
        )
    write_columns(tmp_path / "beats.csv", "beat_s", face.beats_s - 0.2)
    for name, fps in (("wrong", ""), ("right", 15)):
        (tmp_path / "m.csv").write_text(f"subject,input,reference,force_fps\n1,a.mp4,beats.csv,{fps}\n")
        cli("evaluate", "retrain=false", "data=manifest", "data.path=m.csv", f"output_dir={name}")
    assert (
        metrics_of(tmp_path / "right")["overall"]["coverage"]
        > 0.85
        > metrics_of(tmp_path / "wrong")["overall"]["coverage"]
    )


def test_a_table_of_frame_times_shares_its_clock_with_a_reference(cli, tmp_path, face):
    kept = np.flatnonzero((face.time_s < 5) | (np.arange(len(face.time_s)) % 3 > 0))
    path = write_video(tmp_path / "a.mp4", face.frames[kept])
    table = write_columns(tmp_path / "times.csv", "frame,timestamp", np.arange(len(kept)), 1.7e9 + face.time_s[kept])
    assert agrees(measure(path, frame_times=table).beats, face.beats_s)
    write_columns(tmp_path / "beats.csv", "beat_s", 1.7e9 + face.beats_s[3:] - 0.2)
    (tmp_path / "m.csv").write_text("subject,input,reference,frame_times\n1,a.mp4,beats.csv,times.csv\n")
    cli("evaluate", "retrain=false", "data=manifest", "data.path=m.csv", "output_dir=run")
    overall = metrics_of(tmp_path / "run")["overall"]
    assert (overall["coverage"] > 0.85, overall["ibi_mae_ms"] < 15) == (True, True)
    assert cli("measure", path, path, "--frame-times", table).refused("cannot serve 2 inputs")
    assert cli("measure", face.path, "--frame-times", table).refused("cannot be paired")
    assert cli("measure", table, "--frame-times", table).refused("a column of its own")


def test_premature_beats_are_marked_and_left_out_of_hrv(cli, tmp_path, beats):
    normal_s, beats_s = beats
    result = cli("measure", finger(tmp_path / "a.csv", beats_s), "--json", "--out", "out")
    (found,) = result.objects
    assert [b["time_s"] for b in found["beats"] if b["premature"]] == pytest.approx(beats_s[EARLY], abs=0.05)
    assert (found["premature_beats"], found["irregular_rhythm"], "3 premature" in result.err) == (3, False, True)
    assert found["hrv"]["rmssd_ms"] == pytest.approx(rmssd_ms(normal_s), rel=0.1)
    assert found["hrv"]["hf_ms2"] == pytest.approx(measure(finger(tmp_path / "b.csv", normal_s)).hrv.hf_ms2, rel=0.15)
    rows = csv.DictReader((tmp_path / "out/a.beats.csv").read_text().splitlines())
    assert sum(row["premature"] == "True" for row in rows) == 3
    (kept,) = cli("measure", "a.csv", "--keep-premature", "--json").objects
    assert (kept["hrv"]["rmssd_ms"], kept["premature_beats"]) == (pytest.approx(rmssd_ms(beats_s), rel=0.1), 3)


@pytest.mark.slow
@pytest.mark.parametrize("keep", [False, True])
def test_the_reference_and_the_monitor_are_treated_alike(cli, tmp_path, beats, keep):
    table = np.loadtxt(finger(tmp_path / "a.csv", beats[1]), delimiter=",", skiprows=1)
    write_columns(tmp_path / "beats.csv", "beat_s", beats[1] - 0.2)
    (tmp_path / "m.csv").write_text("subject,input,reference\n1,a.csv,beats.csv\n")
    cli("evaluate", "retrain=false", "data=manifest", "data.path=m.csv", f"keep_premature={keep}", "output_dir=run")
    (row,) = metrics_of(tmp_path / "run")["recordings"]
    assert [row["rmssd_ms"], row["reference_rmssd_ms"]] == pytest.approx([rmssd_ms(beats[keep])] * 2, rel=0.1)
    monitor = Monitor(keep_premature=keep)
    live = [monitor.push(rgb, time_s) for time_s, *rgb in table[:900]][-1]
    assert live.hrv.rmssd_ms == pytest.approx(rmssd_ms(beats[keep][:33]), rel=0.15)


@pytest.mark.parametrize("swing", [0.015, 0.06])
def test_a_contact_ppg_keeps_its_own_beat_times(tmp_path, swing):
    time_s, beats_s = np.arange(0, 60, 1 / 125), rhythm(60, swing=swing)
    result = measure(write_columns(tmp_path / "a.csv", "time_s,ppg", time_s, pulse_wave(time_s, beats_s)))
    truth = series(beats_s[(beats_s > 0) & (beats_s < 60)])
    match = match_beats(beat_series(result.beats), truth)
    assert (match.ibi_mae_ms < 1, match.coverage > 0.95) == (True, True)
    assert result.hrv.rmssd_ms == pytest.approx(rmssd_ms(truth.time_s), rel=0.04)


def test_raw_beats_are_rougher_and_give_the_same_hrv(cli, tmp_path):
    time_s, rgb, _ = colour_trace(60, source="face")
    write_columns(tmp_path / "a.csv", "time,R,G,B", time_s, rgb + np.random.default_rng(0).normal(0, 0.3, rgb.shape))
    usual, raw = (cli("measure", "a.csv", "--json", "--force-hrv", *more).objects[0] for more in ([], ["--raw-beats"]))
    assert (usual["hrv"], usual["hrv_range"]) == (raw["hrv"], raw["hrv_range"])
    smooth_ms, rough_ms = (rmssd_ms([beat["time_s"] for beat in found["beats"]]) for found in (usual, raw))
    assert smooth_ms < usual["hrv"]["rmssd_ms"] < rough_ms
    assert all(ours["error_ms"] < its["error_ms"] for ours, its in zip(usual["beats"], raw["beats"], strict=True))


def test_an_irregular_rhythm_is_said_to_be_so(tmp_path):
    result = measure(finger(tmp_path / "a.csv", np.cumsum(np.random.default_rng(0).uniform(0.55, 1.1, 160))))
    assert (result.irregular_rhythm, result.premature_beats) == (True, 0)
    assert "irregular throughout" in result.warnings[0]


def test_an_ecg_and_its_interval_list_give_the_same_hrv(cli, tmp_path, beats):
    import neurokit2 as nk

    normal_s, beats_s = beats
    time_s, millivolts = electrocardiogram(np.random.default_rng(0), beats_s, 120)
    for name, header in (("a", "time,ecg"), ("unnamed", "time,value")):
        write_columns(tmp_path / f"{name}.csv", header, time_s, millivolts)
    ecg, unnamed = cli("measure", "a.csv", "unnamed.csv", "--json", "--out", "out").objects
    (listed,) = cli("measure", "out/a.rr.txt", "--json").objects
    assert [(r["method"], r["source"]) for r in (unnamed, listed)] == [("contact", "ecg"), ("contact", "intervals")]
    for found in (ecg, unnamed, listed):
        assert (found["premature_beats"], found["hrv"]["rmssd_ms"]) == (3, pytest.approx(rmssd_ms(normal_s), rel=0.05))
    theirs = nk.hrv_time({"RRI": np.loadtxt(tmp_path / "out/a.rr.txt")})["HRV_RMSSD"][0]
    assert theirs == pytest.approx(measure(tmp_path / "a.csv", keep_premature=True).hrv.rmssd_ms, rel=1e-3)


def test_real_contact_files(real_data):
    import wfdb

    labels = wfdb.rdann(str(real_data / "ecg/100"), "atr")
    true_bpm = 60 * labels.fs / np.diff(labels.sample[1:]).mean()
    assert measure(real_data / "ecg/100.hea").heart_rate_bpm == pytest.approx(true_bpm, abs=0.5)
    strap, camera = (measure(real_data / "fingertip/welltory/08" / name) for name in ("RR.txt", "PPG.csv"))
    assert strap.heart_rate_bpm == pytest.approx(camera.heart_rate_bpm, abs=2)


def test_what_is_neither_a_trace_nor_a_contact_signal(cli, tmp_path):
    time_s = np.arange(300.0)
    write_columns(tmp_path / "rates.csv", "time,hr", time_s, 70 + np.sin(time_s / 9))
    write_columns(tmp_path / "two.csv", "time,R,G", time_s / 30, 800 + time_s, 700 + time_s)
    np.savetxt(tmp_path / "numbers.txt", 800 + 50 * np.sin(time_s / 4))
    assert cli("measure", "rates.csv").refused("heart rates")
    assert cli("measure", "two.csv").refused("needs the columns R, G and B")
    assert cli("measure", "numbers.txt").refused("--fps", "list of intervals")
