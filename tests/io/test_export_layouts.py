"""The layouts in which devices and apps export, each written here around one known rhythm."""

from datetime import UTC, datetime

import numpy as np
import pytest

import vitamon
from tests.io.habits import rhythm_ms
from vitamon.simulator.ecg import electrocardiogram

MS = rhythm_ms(80, 75)
BEATS_S = 0.6 + np.r_[0, np.cumsum(MS)] / 1000
EPOCH_S = 1_709_629_200


def ecg(rate_hz):
    time_s = np.arange(0, BEATS_S[-1] + 0.4, 1 / rate_hz)
    wave = electrocardiogram(np.random.default_rng(0), np.r_[-0.2, BEATS_S, BEATS_S[-1] + 0.8], time_s[-1])
    return zip(time_s, np.interp(time_s, *wave), strict=True)


def ppg(rate_hz):
    time_s = np.arange(0, BEATS_S[-1] + 0.5, 1 / rate_hz)
    since_s = np.maximum(time_s[:, None] - BEATS_S, 0) / 0.09
    return zip(time_s, (since_s**3 * np.exp(-since_s)).sum(axis=1), strict=True)


def minutes(time_s):
    return f"{int(time_s // 60)}:{time_s % 60:06.3f}"


def labchart():
    yield "Interval=\t0.002 s\nExcelDateTime=\t4.5356375e+04\t05/03/2024 09:00:00.000\nTimeFormat=\tStartOfBlock"
    yield "DateFormat=\t\nChannelTitle=\tRespiration\tECG\nRange=\t10.000 V\t2.000 mV"
    for n, (time_s, mv) in enumerate(ecg(500)):
        yield f"{time_s:.3f}\t{np.sin(1.5 * time_s):.4f}\t{mv:.4f}" + "\t#* task begins " * (n == 9000)


def emotibit():
    yield "LocalTimestamp,EmotiBitTimestamp,PacketNumber,DataLength,TypeTag,ProtocolVersion,DataReliability,PG"
    for n, (time_s, pulse) in enumerate(ppg(25)):
        yield f"{EPOCH_S + time_s:.6f},{531473 + 1000 * time_s:.3f},{n // 3 * 17},3,PG,1,100,{9000 - 150 * pulse:.0f}"


def openbci():
    yield "%OpenBCI Raw EXG Data\n%Number of channels = 2\n%Sample Rate = 250 Hz\n%Board = OpenBCI_GUI$BoardCytonSerial"
    yield "Sample Index, EXG Channel 0, EXG Channel 1, Accel Channel 0, Other, Timestamp, Timestamp (Formatted)"
    for n, (_, mv) in enumerate(ecg(250)):
        stamp_s = EPOCH_S + (n // 120 + 1) * 0.48 + n % 120 * 1e-5
        date = datetime.fromtimestamp(stamp_s, UTC).strftime("%Y-%m-%d %H:%M:%S.%f")[:-3]
        yield f"{n % 256}.0, {4000 + 1000 * mv:.2f}, 0.0, 0.0, 192.0, {stamp_s / 1e9:.15f}E9, {date}"


def embraceplus():
    yield "systolic_peak_timestamp"
    yield from (str(EPOCH_S * 10**9 + round(time_s * 1e9)) for time_s in BEATS_S)


def rdsamp():
    yield "'Elapsed time','MLII','V5'\n'hh:mm:ss.mmm','mV','mV'"
    yield from (f"'{minutes(time_s)}',{mv:.3f},{0.6 * mv:.3f}" for time_s, mv in ecg(360))


def rdann():
    yield "      Time   Sample #  Type  Sub Chan  Num\tAux\n    0:00.050       50     +    0    0    0\t(N"
    for n, time_s in enumerate(BEATS_S):
        yield f"{minutes(time_s):>12} {round(time_s * 1000):8}     N    0    0    0"
        if n == 30:
            yield f"{minutes(time_s + 0.3):>12} {round(time_s * 1000) + 300:8}     ~    1    0    0"


def firstbeat():
    yield "[HEADER]\nNOTES=\nSTARTTIME=05.03.2024 09:00.00\n\n[POINTS]\n\n[CUSTOM1]"
    yield from (f"{ms:.0f}" for ms in MS)


def fatmaxxer():
    yield "timestamp, rr, since_start "
    for ms, time_s in zip(MS, BEATS_S[1:], strict=True):
        yield f"{(EPOCH_S + int(time_s) + 1) * 1000 + int(ms) % 23},{ms:.0f},{(int(time_s) + 1) * 1000}"


def labfront():
    yield "Header Length\n5\nprojectId,participantId\nb1,p1\n\ntimezoneOffsetInMs,unixTimestampInMs,isoDate,bbi"
    for ms, time_s in zip(MS, BEATS_S[1:], strict=True):
        date = datetime.fromtimestamp(EPOCH_S + time_s, UTC).isoformat(timespec="milliseconds")
        yield f"0,{round((EPOCH_S + time_s) * 1000)},{date},{ms:.0f}"


def fit_csv_tool():
    yield "Type,Local Number,Message,Field 1,Value 1,Units 1,Field 2,Value 2,Units 2,\nDefinition,1,hrv,time,5,,"
    for n in range(0, len(MS), 2):
        yield f'Data,0,record,timestamp,"{1078563600 + int(BEATS_S[n])}",s,heart_rate,"75",bpm,'
        yield f'Data,1,hrv,time,"{MS[n] / 1000}|{MS[n + 1] / 1000}|65.535|65.535|65.535",s,'


# Each with its file's name, and how far an interval may be off in ms.
LAYOUTS = {
    labchart: ("p01.txt", 2),
    emotibit: ("2024-03-05_09-00-00-000000_PG.csv", 10),
    openbci: ("OpenBCI-RAW-2024-03-05_09-00-00.txt", 2),
    embraceplus: ("systolic_peaks.csv", 0.01),
    rdsamp: ("samples.csv", 2),
    rdann: ("annotations.txt", 0.01),
    firstbeat: ("p01.sdf", 0.01),
    fatmaxxer: ("ftmxr_20240305.rr.csv", 0.01),
    labfront: ("240305_garmin-device-bbi_p1.csv", 0.01),
    fit_csv_tool: ("activity.csv", 0.01),
}


@pytest.mark.parametrize("layout", LAYOUTS, ids=lambda layout: layout.__name__)
def test_gives_the_rhythm(tmp_path, layout):
    name, tolerance_ms = LAYOUTS[layout]
    (tmp_path / name).write_text("\n".join(layout()) + "\n")
    if layout is openbci:  # whose channels could as well be an EEG
        assert "it was taken for ecg; give --kind" in vitamon.measure(tmp_path / name).warnings[0]
    result = vitamon.measure(tmp_path / name, kind="ecg" if layout is openbci else None)
    found_ms = np.array([beat.interval_ms for beat in result.beats if beat.interval_ms])
    assert (result.warnings, len(found_ms) >= len(MS) - 4) == ((), True)
    errors_ms = np.abs(np.lib.stride_tricks.sliding_window_view(MS, len(found_ms)) - found_ms)
    assert errors_ms.max(axis=1).min() <= tolerance_ms


def test_labcharts_blocks_keep_the_pause_between_them(tmp_path):
    block = "\n".join(labchart()) + "\n"
    (tmp_path / "a.txt").write_text(block + block.replace("4.5356375e+04", f"{45356.375 + 100 / 86400:.10f}"))
    beats = vitamon.measure(tmp_path / "a.txt").beats
    assert not [beat for beat in beats if BEATS_S[-1] + 1 < beat.time_s < 100]
    assert beats[-1].time_s == pytest.approx(100 + BEATS_S[-1], abs=0.01)
