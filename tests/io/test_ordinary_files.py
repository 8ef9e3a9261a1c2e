"""Kinds of file that other tools' users have, each made here from a known rhythm."""

import json
import re

import cv2
import numpy as np
import pytest

import vitamon
from tests.io.habits import rhythm_ms
from tests.support import colour_trace, film_face, slow, write_columns, write_video
from vitamon.data.prepare import prepare
from vitamon.data.prepared import Settings
from vitamon.io.manifest import read_manifest
from vitamon.io.references import read_reference
from vitamon.simulator.ecg import electrocardiogram

MS = rhythm_ms(150, 75)
ENDS_S = np.cumsum(MS) / 1000
RATE = f"{60_000 / MS.mean():.1f} bpm"


def rmssd_ms(intervals_ms):
    return np.sqrt(np.nanmean(np.diff(intervals_ms) ** 2))


def written(path, *lines):
    path.write_text("\n".join(map(str, lines)) + "\n")
    return path


def assert_clean(result):
    assert [beat.interval_ms for beat in result.beats[1:]] == pytest.approx(MS, abs=0.01)
    assert result.warnings == ()


def packet_ecg(path, size, stamping, lost=(), rate_hz=130):
    """A strap's ECG, whose packets each arrive up to 60 ms late."""
    rng = np.random.default_rng(size)
    time_s = np.arange(size * round(ENDS_S[70] * rate_hz / size)) / rate_hz
    millivolts = np.interp(time_s, *electrocardiogram(rng, np.r_[-1, ENDS_S - 0.4], ENDS_S[-1]))
    arrivals_s = np.maximum.accumulate(time_s[size - 1 :: size] + rng.uniform(0.005, 0.06, len(time_s) // size))
    stamps_ms = 1.7e12 + 1000 * np.repeat(arrivals_s, size)
    place = np.arange(len(time_s)) % size
    stamps_ms = np.maximum.accumulate(stamps_ms + 0.1 * place * (stamping == "on writing"))
    cells = [f"{stamp:.0f}" if n == 0 or stamping != "first" else "" for stamp, n in zip(stamps_ms, place, strict=True)]
    rows = (
        f"{cell},{mv:.3f}" for n, (cell, mv) in enumerate(zip(cells, millivolts, strict=True)) if n // size not in lost
    )
    return written(path, "timestamp,ecg", *rows)


@pytest.mark.parametrize("stamping", ["all", "on writing", "first"])
@pytest.mark.parametrize("size", [73, *slow(4, 20, 260)])
def test_an_ecg_stamped_by_packet_gets_its_own_clock(tmp_path, size, stamping):
    result = vitamon.measure(packet_ecg(tmp_path / "a.csv", size, stamping))
    found_ms = np.array([beat.interval_ms for beat in result.beats[1:]])
    assert found_ms == pytest.approx(MS[1 : len(found_ms) + 1], abs=3)
    assert (len(found_ms) > 65, result.warnings, round(result.read_as.rate_hz)) == (True, (), 130)


@pytest.mark.parametrize(("size", "lost"), [(73, [40]), (73, [30, 31, 34]), (20, [100])])
def test_a_lost_packet_is_a_gap_and_is_told_of(tmp_path, size, lost):
    result = vitamon.measure(packet_ecg(tmp_path / "a.csv", size, "all", lost))
    found = [(beat.time_s, beat.interval_ms) for beat in result.beats if beat.interval_ms]
    shift_s = ENDS_S[1] - found[0][0]
    assert all(ms == pytest.approx(MS[np.abs(ENDS_S - shift_s - at_s).argmin()], abs=3) for at_s, ms in found)
    assert "samples are missing" in result.warnings[0]


@pytest.mark.parametrize("rate_hz", [4, 10, 50])
def test_a_held_interval_is_counted_once_for_each_beat(tmp_path, rate_hz):
    ms = np.r_[MS[:50], MS[49], MS[50:]]
    ends_s = np.cumsum(ms) / 1000
    time_s = np.arange(ends_s[0], ends_s[-1] + 0.3, 1 / rate_hz) + 0.001
    held_ms = ms[np.searchsorted(ends_s, time_s) - 1]
    stamped = vitamon.measure(write_columns(tmp_path / "a.csv", "time,rr", time_s, held_ms))
    bare = write_columns(tmp_path / "b.csv", "rr", held_ms)
    for result in (stamped, vitamon.measure(bare, force_fps=rate_hz)):
        assert [beat.interval_ms for beat in result.beats[1:]] == pytest.approx(ms)
    with pytest.raises(vitamon.VitamonError, match=r"repeat the one before.*--rate"):
        vitamon.measure(bare)


@pytest.mark.parametrize("bpm", [50, 64, 90])
def test_the_latest_interval_once_a_second_is_refused(tmp_path, bpm):
    ms = rhythm_ms(200, bpm)
    ends_s = np.cumsum(ms) / 1000
    time_s = np.arange(2, ends_s[-1])
    path = write_columns(tmp_path / "a.csv", "time_s,rr", time_s, ms[np.searchsorted(ends_s, time_s) - 1])
    with pytest.raises(vitamon.VitamonError, match="export one row for each beat"):
        vitamon.measure(path)


@pytest.mark.parametrize("lost_s", [1, 2, 12])
def test_a_straps_dropout_becomes_a_gap_with_a_warning(tmp_path, lost_s):
    seconds = np.ceil(ENDS_S)
    kept = (seconds < 61) | (seconds >= 61 + lost_s)
    result = vitamon.measure(write_columns(tmp_path / "a.csv", "time_s,rr", seconds[kept], MS[kept]))
    assert re.search(r"beats are missing.* 1 place.*at (5[89]|6[01]) s", result.warnings[0])
    assert result.duration_s == pytest.approx(ENDS_S[-1], abs=1)


def test_intervals_that_outrun_their_stamps(tmp_path):
    def doubled(count):
        rows = np.sort(np.r_[np.arange(150), np.linspace(5, 145, count).astype(int)])
        return write_columns(tmp_path / "a.csv", "time_s,rr", np.ceil(ENDS_S)[rows], MS[rows])

    assert "add up to 12" in vitamon.measure(doubled(6)).warnings[0]
    with pytest.raises(vitamon.VitamonError, match="rows are missing or repeated"):
        vitamon.measure(doubled(30))


def test_peaks_as_sample_numbers_ask_for_their_rate(cli, tmp_path):
    written(tmp_path / "a.csv", "ECG_R_Peaks", *np.r_[0, np.cumsum(MS)].astype(int) * 2)
    assert "if they are sample numbers, give --rate" in cli("measure", "a.csv").err
    assert_clean(vitamon.measure("a.csv", fps=2000))
    assert RATE in cli("measure", "a.csv", "--rate", 2000).out
    assert not any("sample numbers" in text for text in vitamon.measure("a.csv", unit="ms").warnings)
    marks = np.isin(np.arange(125_000), np.r_[0, np.cumsum(MS)]).astype(int)
    assert_clean(vitamon.measure(written(tmp_path / "b.csv", "ECG_R_Peaks", *marks), fps=1000))


def test_glitches_are_named_and_left_out_but_a_premature_beats_pause_is_none(tmp_path):
    spoilt, early = MS.copy(), MS.copy()
    spoilt[[30, 75, 120]] *= 1.6
    result = vitamon.measure(write_columns(tmp_path / "rr.txt", "", spoilt))
    assert result.hrv.rmssd_ms == pytest.approx(rmssd_ms(np.where(spoilt == MS, MS, np.nan)), abs=0.01)
    assert all(f"{ms:.0f} ms at" in result.warnings[0] for ms in spoilt[[30, 75, 120]])
    early[60:62] += [-300, 300]
    assert vitamon.measure(write_columns(tmp_path / "rr.txt", "", early)).premature_beats == 1


@pytest.mark.parametrize("scale", [1, 1000])
def test_a_change_of_exactly_50_ms_does_not_count(tmp_path, scale):
    whole_ms = 700 + np.cumsum(np.tile([50, -49, 51, -50, 3, -4], 20))
    assert vitamon.measure(write_columns(tmp_path / "rr.txt", "", whole_ms / scale)).hrv.nn50 == 20


def test_polars_sections(tmp_path):
    head = ["[Params]", "Version=106", "Interval=238", "", "[HRZones]", 190, 171, "", "[HRData]"]
    assert_clean(vitamon.measure(written(tmp_path / "24030501.hrm", *head, *MS.astype(int))))
    rates = written(tmp_path / "b.HRM", "[Params]", "Interval=5", "[HRData]", "70\t0", "72\t0", "75\t0")
    assert (read_reference(rates).kind, read_reference(rates).time_s.tolist()) == ("heart_rate", [0, 5, 10])


@pytest.mark.parametrize(
    "header", ["time,pulse,spo2,ppg", "Time,PulseRate,SpO2,PulseWaveform", "time,bpm,red,ir", "time,HR,SpO2,Infrared"]
)
def test_the_wave_is_found_beside_a_rate(tmp_path, header):
    time_s, rgb, beats_s = colour_trace(fps=50)
    rate_bpm = 90 + time_s // 4
    result = vitamon.measure(
        write_columns(tmp_path / "a.csv", header, time_s, rate_bpm, 98 + 0 * time_s, 999 * rgb[:, 1])
    )
    assert (result.heart_rate_bpm, result.warnings) == (pytest.approx(60 / np.diff(beats_s).mean(), abs=0.5), ())


def test_a_second_heart_is_told_of_but_not_a_second_lead(tmp_path):
    rng = np.random.default_rng(0)
    time_s, first = electrocardiogram(rng, ENDS_S, 40)
    lead, other = (electrocardiogram(rng, beats_s, 40)[1] for beats_s in (ENDS_S, 0.83 * ENDS_S))
    assert vitamon.measure(write_columns(tmp_path / "a.csv", "time,ecg1,ecg2", time_s, first, -lead)).warnings == ()
    two = write_columns(tmp_path / "b.csv", "time,ecg1,ecg2", time_s, first, other)
    assert "'ecg1' was read, and not 'ecg2' of the same kind; give --column" in vitamon.measure(two).warnings[0]
    assert vitamon.measure(two, column="ecg2").heart_rate_bpm == pytest.approx(75 / 0.83, abs=1)
    lists = write_columns(tmp_path / "c.csv", "rr_1,rr_2", MS, rhythm_ms(150, 90, 1))
    assert "'rr_1' was read, and not 'rr_2'" in vitamon.measure(lists).warnings[0]
    assert_clean(vitamon.measure(write_columns(tmp_path / "d.csv", "rr_ms,rr_s", MS, MS / 1000)))


@pytest.mark.parametrize(
    ("extra", "words"),
    [
        ("rr", "the header comes again on line(s) 52"),
        ("#812", "look like data, but are marked"),
        ("NA", "these are gaps"),
    ],
)
def test_no_row_is_dropped_in_silence(tmp_path, extra, words):
    assert words in vitamon.measure(written(tmp_path / "a.csv", "rr", *MS[:50], extra, *MS[50:])).warnings[0]


@pytest.mark.parametrize("date", ["5 Mar 2024 {}", "05-Mar-24 {}", "March 5, 2024 {}", "Tue, 05 Mar 2024 {} GMT"])
def test_dates_that_name_their_month(tmp_path, date):
    rows = (
        f"{date.format(f'09:{s // 60:02.0f}:{s % 60:06.3f}')};{ms:.0f} ms;;" for s, ms in zip(ENDS_S, MS, strict=True)
    )
    assert_clean(vitamon.measure(written(tmp_path / "a.csv", "Time;Interval;;", *rows)))


def test_how_a_file_was_read_is_said_and_can_be_set(cli, tmp_path):
    write_columns(tmp_path / "a.csv", "clock,x,y", ENDS_S, 0 * MS, MS * 1.024)
    assert cli("measure", "a.csv").refused("a.csv", "--kind")
    options = ("--kind", "intervals", "--column", "y", "--unit", "1/1024")
    line = f"read as intervals, column 'y', in 1/1024 s, 150 rows, {ENDS_S[-1]:.1f} s"
    assert line in cli("measure", "a.csv", *options).out
    (found,) = cli("measure", "a.csv", *options, "--json").objects
    expected = {"kind": "intervals", "column": "y", "unit": "1/1024 s", "rate_hz": None, "rows": 150, "repairs": []}
    assert found["read_as"] == {**expected, "span_s": pytest.approx(ENDS_S[-1], abs=0.01)}
    written(tmp_path / "m.csv", "subject,input,input_kind,input_column,input_unit", "a,a.csv,intervals,y,1/1024")
    assert vitamon.study("m.csv", out="out").rows[0]["rmssd_ms"] == found["hrv"]["rmssd_ms"]


def test_an_interval_without_its_time_is_told_of(tmp_path):
    result = vitamon.measure(write_columns(tmp_path / "a.csv", "time_s,rr_ms", np.r_[np.nan, ENDS_S[1:]], MS))
    assert result.warnings == ("1 interval(s) have no time, and are left out",)


def test_a_list_is_never_told_to_cover_the_lens(cli, tmp_path):
    written(tmp_path / "2024-03-05 07-10-02.txt", *MS.astype(int))
    result = cli("measure", "2024-03-05 07-10-02.txt")
    assert (RATE in result.out, "taken for intervals; give --kind" in result.err) == (True, True)
    assert cli("measure", "2024-03-05 07-10-02.txt", "--fps", 30).refused("looks like a list of intervals")


@pytest.mark.parametrize("fps", [25, 100, 500])
def test_a_bare_wave_is_not_taken_for_a_list(tmp_path, fps):
    _, rgb, _ = colour_trace(seconds=20, fps=fps)
    path = write_columns(tmp_path / "a.txt", "", (20 * rgb[:, 1]).round())
    with pytest.raises(vitamon.VitamonError, match="--fps"):
        vitamon.measure(path)
    assert vitamon.measure(path, fps=fps).heart_rate_bpm == pytest.approx(72, abs=1.5)


def test_a_manifests_reference_passes_the_same_check(tmp_path):
    time_s, rgb, beats_s = colour_trace(seconds=40)
    write_columns(tmp_path / "a.csv", "time,R,G,B", time_s, rgb)
    write_columns(tmp_path / "b.csv", "beat_s", np.delete(beats_s, 20) - 0.2)
    (recording,) = read_manifest(written(tmp_path / "m.csv", "subject,input,reference", "a,a.csv,b.csv"), [])
    assert any("1 interval(s) are outliers" in note for note in prepare(recording, Settings()).notes)


@pytest.mark.parametrize("bits", [10, *slow(12, 16)])
def test_frames_that_fill_only_their_low_bits(tmp_path, face, bits):
    for number, rgb in enumerate(face.frames):
        cv2.imwrite(str(tmp_path / f"{number}.png"), rgb[..., ::-1].astype(np.uint16) << (bits - 8))
    assert vitamon.measure(tmp_path, fps=15).heart_rate_bpm == pytest.approx(face.bpm, abs=1)


@pytest.mark.parametrize("degrees", [90, *slow(180, 270)])
@pytest.mark.parametrize("seed", [3, *slow(4, 5)])
def test_a_face_on_its_side_is_found(tmp_path, degrees, seed):
    face = film_face(tmp_path / "upright.mp4", seed=seed)
    video = write_video(tmp_path / "a.mp4", np.rot90(face.frames, degrees // 90, (1, 2)))
    result = vitamon.measure(video)
    assert result.heart_rate_bpm == pytest.approx(face.bpm, abs=1)
    assert result.read_as.repairs == (f"it was turned by {degrees} degrees clockwise, to find the face",)
    assert vitamon.measure(video, rotation=degrees).beats == result.beats


@pytest.mark.slow
def test_the_collected_quirks(cli, real_data):
    for name, right in json.loads((real_data / "quirks/expected.json").read_text()).items():
        options = right.get("options", ["--rate", 500] * (name == "peak_samples.csv"))
        (found,) = cli("measure", real_data / "quirks" / name, *options, "--json").objects
        figures = {"bpm": found["heart_rate_bpm"], "duration_s": found["duration_s"], **found["hrv"]}
        keys = figures.keys() & right
        assert {key: figures[key] for key in keys} == pytest.approx({key: right[key] for key in keys}, abs=0.6), name


@pytest.mark.parametrize(
    ("name", "told"),
    [
        *((name, None) for name in ("ecg/100.atr", "ecg/100.hea", "ecg/105.hea", "devices/polar_ppg.txt")),
        ("devices/opensignals_ecg.txt", None),
        ("ecg/105.atr", "4 interval(s) are outliers"),  # where its cardiologists could not read it
        ("devices/polar_ppi.txt", "beats are missing or flagged"),
    ],
)
def test_a_real_file_is_warned_of_only_for_what_it_lacks(real_data, name, told):
    assert [told in text for text in read_reference(real_data / name).warnings] == [True] * bool(told)
