import datetime
import json

import edfio
import numpy as np
import pytest
import wfdb

from tests.support import rhythm, write_columns
from vitamon.contact.beats import reference_beats
from vitamon.errors import VitamonError
from vitamon.io.references import read_reference
from vitamon.simulator.ecg import electrocardiogram

BEATS_S = rhythm(20)
TIME_S, ECG = electrocardiogram(np.random.default_rng(0), BEATS_S, 20)
START = datetime.datetime(2022, 5, 3, 10, 30, 30)


def stamps(time_s, pattern):
    return [(START + datetime.timedelta(seconds=t)).strftime(pattern)[:-3] for t in time_s]


def text(path, lines):
    path.write_text("\n".join(lines))
    return path


def zephyr(folder):
    rows = zip(stamps(TIME_S, "%d/%m/%Y %H:%M:%S.%f"), 2048 + 300 * ECG, strict=True)
    return text(folder / "ECG.csv", ["Time,EcgWaveform", *(f"{when},{value:.0f}" for when, value in rows)])


def polar(folder):
    time_s = np.arange(0, 19.9, 1 / 130)
    # The phone stamps whole packets as they arrive.
    rows = zip(
        stamps(np.ceil(time_s * 1.8) / 1.8, "%Y-%m-%dT%H:%M:%S.%f"), time_s, np.interp(time_s, TIME_S, ECG), strict=True
    )
    lines = [f"{when};{599_616_000_000_000_000 + round(t * 1e9)};{1000 * t:.3f};{1000 * v:.0f}" for when, t, v in rows]
    return text(folder / "polar.txt", ["Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]", *lines])


def opensignals(folder):
    device = {"sensor": ["ECG"], "label": ["A2"], "column": ["nSeq", "I1", "A2"], "sampling rate": 250}
    facts = json.dumps({"x": {**device, "resolution": [4]}})
    # Three samples are lost on the radio link.
    rows = [f"{i % 16}\t0\t{512 + 200 * v:.0f}\t" for i, v in enumerate(ECG) if not 600 <= i < 603]
    return text(folder / "os.txt", ["# OpenSignals Text File Format", f"# {facts}", "# EndOfHeader", *rows])


def acqknowledge(folder):
    heading = [
        "a.acq",
        "4 msec/sample",
        "2 channels",
        "EDA",
        "uS",
        "ECG100C",
        "mV",
        "sec\tCH1\tCH2\t",
        "\t5000\t5000\t",
    ]
    return text(folder / "acq.txt", [*heading, *(f"{t:.3f}\t1.5\t{v:.4f}\t" for t, v in zip(TIME_S, ECG, strict=True))])


def edf(folder):
    signals = [edfio.EdfSignal(np.sin(TIME_S[::5]), 50, label="Resp"), edfio.EdfSignal(ECG, 250, label="EKG II")]
    edfio.Edf(signals).write(folder / "a.edf")
    return folder / "a.edf"


def bdf(folder):
    edfio.Bdf([edfio.BdfSignal(ECG, 250, label="ECG")]).write(folder / "a.bdf")
    return folder / "a.bdf"


def wfdb_record(folder):
    wfdb.wrsamp("rec", 250, ["mV"], ["MLII"], ECG[:, None], fmt=["16"], write_dir=str(folder))
    return folder / "rec.hea"


def milliseconds(folder):
    return write_columns(folder / "a.csv", "Time,HR,ECG", 1000 * TIME_S, 70 + 0 * ECG, ECG)


@pytest.mark.parametrize("write", [zephyr, polar, opensignals, acqknowledge, edf, bdf, wfdb_record, milliseconds])
def test_each_ecg_format_gives_the_true_r_peaks(tmp_path, write):
    reference = read_reference(write(tmp_path))
    found_s = reference_beats(reference, "ecg").time_s - reference.time_s[0]
    assert reference.kind == "ecg"
    np.testing.assert_allclose(
        found_s[(found_s > 1) & (found_s < 19)], BEATS_S[(BEATS_S > 1) & (BEATS_S < 19)], atol=0.002
    )


@pytest.mark.parametrize(
    "content",
    [
        "812 1005 790.5",
        "812\n1005\n790.5\n",
        "812,1005,790.5",
        "0.812\n1.005\n0.7905",
        "0,812\n1,005\n0,7905",
        "RR [ms]\n812\n1005\n790,5",
        "Phone timestamp;RR-interval [ms]\n10:00:01.0;812\n10:00:01.9;1005\n10:00:03.0;790.5",
        "Time,RtoR\n0.056,0.812\n0.112,0.812\n0.168,-1.005\n0.224,-1.005\n0.280,0.7905",
    ],
)
def test_interval_lists(tmp_path, content):
    reference = read_reference(text(tmp_path / "list.txt", [content]), "intervals")
    np.testing.assert_allclose(reference.value, [np.nan, 812, 1005, 790.5])
    np.testing.assert_allclose(reference.time_s, [0, 0.812, 1.817, 2.6075])


@pytest.mark.parametrize("mark", ".,")
def test_thousands_marks_in_an_interval_list(tmp_path, mark):
    reference = read_reference(text(tmp_path / "a.txt", ["rr_ms", "987", f"1{mark}012", "990"]))
    assert reference.value[1:].tolist() == [987, 1012, 990]


@pytest.mark.parametrize("lines", [["about 800", "810", "820"], ["800", "8l0", "820"]])
def test_a_spoilt_interval_is_not_skipped(tmp_path, lines):
    with pytest.raises(VitamonError, match="is not a number"):
        read_reference(text(tmp_path / "a.txt", ["rr_ms", *lines]))


@pytest.mark.parametrize("cell", ["NA", "#DIV/0!", "#WERT!", "#NAME?", "Err:502", "inf", "-Infinity"])
def test_a_missing_interval_keeps_its_place(tmp_path, cell):
    reference = read_reference(text(tmp_path / "a.txt", ["rr_ms", "800", cell, "800", "800"]))
    np.testing.assert_allclose(reference.time_s, [0, 0.8, 1.6, 2.4, 3.2])
    np.testing.assert_allclose(reference.value, [np.nan, 800, np.nan, 800, 800])


def test_intervals_lost_on_the_way_leave_a_gap(tmp_path):
    reference = read_reference(text(tmp_path / "a.csv", ["time_s,rr_ms", "1,800", "1.8,800", "11.8,800", "12.6,800"]))
    np.testing.assert_allclose(reference.time_s, [0, 0.8, 1.6, 10.8, 11.6, 12.4])
    np.testing.assert_allclose(reference.value, [np.nan, 800, 800, np.nan, 800, 800])


@pytest.mark.parametrize(
    ("lines", "rate_hz"), [("1.0 1.8 2.7", None), ("1000\n1800\n2700", None), ("250\n450\n675", 250)]
)
def test_beat_lists(tmp_path, lines, rate_hz):
    np.testing.assert_allclose(
        read_reference(text(tmp_path / "a.txt", [lines]), "beats", None, rate_hz).time_s, [1, 1.8, 2.7]
    )


@pytest.mark.parametrize(
    ("lines", "options", "advice"),
    [
        (["1", "5", "3"], {}, "set reference_kind"),
        (["ecg", "1", "5", "3"], {}, "set reference_rate_hz"),
        (["time,a,b", "0,1,2", "0.004,2,3"], {"kind": "ecg"}, "set reference_column"),
        (["time,a,b", "0,1,2", "0.004,2,3"], {"column": "c"}, "found: time, a, b"),
    ],
)
def test_what_a_file_does_not_say_is_asked_for(tmp_path, lines, options, advice):
    with pytest.raises(VitamonError, match=advice):
        read_reference(text(tmp_path / "a.txt", lines), **options)


@pytest.mark.parametrize(
    ("name", "kind", "seconds", "interval_ms"),
    [
        ("ecg.edf", "ecg", 1037, (480, 560)),
        ("opensignals_ecg.txt", "ecg", 22, (720, 800)),
        # One wearer's two Polar files, which must agree.
        ("polar_ppg.txt", "ppg", 73, (1130, 1230)),
        ("polar_ppi.txt", "intervals", 514, (1130, 1230)),
    ],
)
def test_real_device_files(real_data, name, kind, seconds, interval_ms):
    reference = read_reference(real_data / "devices" / name)
    assert (reference.kind, round(np.ptp(reference.time_s))) == (kind, seconds)
    assert interval_ms[0] < np.nanmedian(reference_beats(reference, name).interval_ms) < interval_ms[1]


def test_real_acqknowledge_file(real_data):
    reference = read_reference(real_data / "devices/acqknowledge_emg.txt", "ecg", "Zyg Raw")
    np.testing.assert_allclose(reference.value[:3], [-0.0012207, 0, -0.000671387])
    np.testing.assert_allclose(reference.time_s[:3], [0, 0.001, 0.002])
