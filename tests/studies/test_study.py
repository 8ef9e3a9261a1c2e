import csv
import gzip
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import vitamon
from tests.support import ROOT, colour_trace, rhythm, write_columns, write_trace
from vitamon.api import Measurer
from vitamon.benchmark.studies import against_reference, killed_study
from vitamon.errors import WorkerError
from vitamon.studies import progress

EVENTS = "subject,condition,start_s,end_s\n"


def write_intervals(path, *parts):
    """Each part is (seconds, bpm, swing). Returns the beat times, from 0."""
    intervals_s = [np.diff(rhythm(seconds + 10, bpm, bpm, swing)) for seconds, bpm, swing in parts]
    kept_s = np.concatenate([own[np.cumsum(own) <= part[0]] for own, part in zip(intervals_s, parts, strict=True)])
    write_columns(path, "rr_ms", 1000 * kept_s)
    return np.r_[0, np.cumsum(kept_s)]


def rmssd_ms(beats_s, start_s=-1, end_s=np.inf):
    return 1000 * np.sqrt(np.mean(np.diff(beats_s[(beats_s >= start_s) & (beats_s < end_s)], 2) ** 2))


def read(out):
    with (out / "table.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def lab(tmp_path):
    """Four people, each in a file called rr.csv, who rest for 70 s and then work for 70 s."""
    beats_s = {
        f"P0{n}": write_intervals(tmp_path / f"lab/P0{n}/rr.csv", (70, 60 + n, 0.05), (70, 80 + 2 * n, 0.02))
        for n in range(1, 5)
    }
    (tmp_path / "events.csv").write_text(EVENTS + "".join(f"{s},rest,0,65\n{s},work,72,137\n" for s in beats_s))
    return beats_s


@pytest.fixture
def reads(monkeypatch):
    paths, analyse = [], Measurer.analyse
    monkeypatch.setattr(Measurer, "analyse", lambda self, path: (paths.append(path), analyse(self, path))[1])
    return paths


def test_a_folder_and_events_give_a_table_and_a_comparison(cli, tmp_path, lab, reads):
    result = cli("study", "lab", "--events", "events.csv", "--out", "out")
    table = pd.read_csv(tmp_path / "out/table.csv")
    assert (result.status, len(reads)) == (0, 4)
    assert [*zip(table.subject, table.condition, strict=True)] == [(s, c) for s in lab for c in ("rest", "work")]
    expected = [rmssd_ms(lab[row.subject], row.start_s, row.end_s) for row in table.itertuples()]
    assert table.rmssd_ms.tolist() == pytest.approx(expected, abs=0.01)
    keys = [key + end for key in vitamon.Hrv.__dataclass_fields__ for end in ("", "_low", "_high")]
    assert all(table[key].dtype.kind in "fi" for key in [*keys, "heart_rate_bpm", "breathing_per_min", "coverage"])
    found = pd.read_csv(tmp_path / "out/differences.csv").set_index("measure")
    assert found.difference["rmssd_ms"] == pytest.approx(np.mean(np.diff(expected)[::2]), abs=0.01)
    assert found.low["heart_rate_bpm"] > 15
    assert all(words in result.out for words in ("P01/rr.csv", "its folder's name", "'work' against 'rest'"))
    page = (tmp_path / "out/report.html").read_text()
    assert ("data:image/png" in page, 'href="recordings/P01_rr.html"' in page, "Simulated" in page) == (1, 1, 0)
    assert json.loads((tmp_path / "out/study.json").read_text())["schema"] == 1


def test_a_segment_is_what_measure_gives_for_it(tmp_path):
    write_trace(tmp_path / "lab/anna.csv", seconds=60)
    (tmp_path / "events.csv").write_text(EVENTS + "Anna,late,20,55\n")
    (row,) = vitamon.study(tmp_path / "lab", events=tmp_path / "events.csv", out=tmp_path / "out").rows
    alone = vitamon.measure(tmp_path / "lab/anna.csv", start_s=20, end_s=55)
    assert (row["heart_rate_bpm"], row["rmssd_ms"]) == (alone.heart_rate_bpm, alone.hrv.rmssd_ms)
    assert (row["rmssd_ms_low"], row["rmssd_ms_high"]) == alone.hrv_range["rmssd_ms"]


def test_windows(tmp_path, lab):
    rows = vitamon.study(
        tmp_path / "lab", events=tmp_path / "events.csv", out=tmp_path / "o", window_s=40, step_s=10
    ).rows
    assert [(row["condition"], row["start_s"], row["end_s"]) for row in rows[:6]] == [
        (name, start, start + 40)
        for name, first in (("rest", 0), ("work", 72))
        for start in range(first, first + 21, 10)
    ]
    assert rows[4]["rmssd_ms"] == pytest.approx(rmssd_ms(lab["P01"], 82, 122), abs=0.01)


def test_nothing_is_dropped(cli, tmp_path, lab):
    shutil.rmtree(tmp_path / "lab/P04")
    (tmp_path / "lab/P03/rr.csv").rename(tmp_path / "lab/P03/notes.docx")
    (tmp_path / "lab/P03/video.mp4").write_bytes(b"no video")
    write_intervals(tmp_path / "lab/P02/rr.csv", (70, 60, 0.05))
    result = cli("study", "lab", "--events", "events.csv", "--out", "out")
    rows = read(tmp_path / "out")
    assert [row["status"] for row in rows] == ["ok", "ok", "ok", "no_signal", *["error"] * 4]
    causes = ("holds none of the segment", "video.mp4", "video.mp4", "no recording was found")
    assert all(
        cause in row["reason"] and not row["heart_rate_bpm"] for cause, row in zip(causes, rows[3:], strict=False)
    )
    assert (result.status, "video.mp4" in result.err, "Traceback" in result.err) == (0, True, False)
    facts = json.loads((tmp_path / "out/study.json").read_text())
    assert ([row["subject"] for row in facts["left_out"]], [*facts["passed_over"]]) == (
        ["P02", "P03", "P04"],
        ["P03/notes.docx"],
    )


def test_names_stay_text(tmp_path, lab):
    names = ["=cmd()", "Zoë, <b>", "007"]
    listed = [f'"{name}",rest,lab/P0{number}/rr.csv' for number, name in enumerate(names, 1)]
    (tmp_path / "m.csv").write_text("\n".join(["subject,condition,input", *listed]), "utf-8")
    result = vitamon.study(tmp_path / "m.csv", out=tmp_path / "out")
    assert [row["subject"] for row in read(tmp_path / "out")] == ["'=cmd()", *names[1:]]
    assert [row["subject"] for row in result.rows] == names
    assert result.table.read_bytes().startswith(b"\xef\xbb\xbfsubject,")
    assert "Zoë, &lt;b&gt;" in result.report.read_text("utf-8")


@pytest.mark.slow
def test_what_was_inferred_can_be_corrected_and_given_back(cli, tmp_path, lab):
    assert cli("study", "lab", "--dry-run").status == 0
    assert cli("study", "lab", "--out", "lab/results").status == 0
    inferred = tmp_path / "lab/results/inferred_manifest.csv"
    inferred.write_text(inferred.read_text().replace("P02,", "anna,"))
    assert cli("study", inferred, "--out", "second").status == cli("study", "lab", "--out", "third").status == 0
    assert [row["subject"] for row in read(tmp_path / "second")] == ["P01", "anna", "P03", "P04"]
    assert [row["subject"] for row in read(tmp_path / "third")] == [*lab]


def test_bids(tmp_path):
    _, rgb, beats_s = colour_trace(seconds=80, fps=50)
    folder = tmp_path / "bids/sub-01/beh"
    folder.mkdir(parents=True)
    with gzip.open(folder / "sub-01_task-lab_physio.tsv.gz", "wt") as file:
        np.savetxt(file, -rgb[:, 1])
    facts = {"SamplingFrequency": 50, "StartTime": -10, "Columns": ["ppg"]}
    (folder / "sub-01_task-lab_physio.json").write_text(json.dumps(facts))
    (folder / "sub-01_task-lab_events.tsv").write_text("onset\tduration\ttrial_type\n0\t30\trest\n35\t30\tmaths\n")
    (tmp_path / "bids/participants.tsv").write_text("participant_id\tage\nsub-01\t30\n")
    result = vitamon.study(tmp_path / "bids", out=tmp_path / "out")
    assert [(row["subject"], row["condition"], row["start_s"]) for row in result.rows] == [
        ("sub-01", "rest", 0),
        ("sub-01", "maths", 35),
    ]
    beats = json.loads(next((tmp_path / "out/recordings").glob("*.json")).read_text())["beats"]
    later_s = np.array([beat["time_s"] for beat in beats])
    assert result.rows[1]["beats"] == np.sum((later_s >= 45) & (later_s < 75))
    assert result.rows[1]["heart_rate_bpm"] == pytest.approx(
        60 / np.diff(beats_s[(beats_s > 45) & (beats_s < 75)]).mean(), abs=0.5
    )


@pytest.mark.parametrize("offset", ["7.5", "auto"])
def test_a_reference_stands_beside_the_camera_over_the_same_beats(tmp_path, offset):
    beats_s = write_trace(tmp_path / "finger.csv", seconds=90)
    write_columns(tmp_path / "beats.csv", "beat_s", beats_s[beats_s > 8] - 7.7)
    listed = f"a,finger.csv,beats.csv,{offset}\nb,finger2.csv,lost.csv,0"
    shutil.copy(tmp_path / "finger.csv", tmp_path / "finger2.csv")
    (tmp_path / "m.csv").write_text(f"subject,input,reference,offset_s\n{listed}")
    start_s, end_s = beats_s[[40, 90]].round(1) + 0.4
    (tmp_path / "events.csv").write_text(f"{EVENTS}*,rest,{start_s},{end_s}\n")
    first, second = vitamon.study(tmp_path / "m.csv", events=tmp_path / "events.csv", out=tmp_path / "out").rows
    assert first["reference_rmssd_ms"] == pytest.approx(rmssd_ms(beats_s, start_s, end_s), abs=0.1)
    assert (second["rmssd_ms"], "lost.csv" in second["reference_reason"]) == (first["rmssd_ms"], True)


def test_a_second_run_measures_only_what_changed(tmp_path, lab, reads):
    def run(**options):
        reads.clear()
        rows = vitamon.study(tmp_path / "lab", events=tmp_path / "events.csv", out=tmp_path / "out", **options).rows
        return [Path(path).parent.name for path in reads], rows

    (_, first), (again, second) = run(), run()
    assert (again, second) == ([], first)
    write_intervals(tmp_path / "lab/P02/rr.csv", (140, 100, 0.02))
    (tmp_path / "events.csv").write_text((tmp_path / "events.csv").read_text().replace("P03,rest,0", "P03,rest,5"))
    (tmp_path / "out/.progress/P04_rr.json").write_text("{")
    changed, rows = run()
    assert (changed, round(rows[2]["heart_rate_bpm"])) == (["P02", "P03", "P04"], 100)
    assert run(keep_premature=True)[0] == [*lab]


def test_a_recording_that_kills_its_worker_keeps_its_row(tmp_path, lab, monkeypatch):
    def dying(function, tasks, *_, **__):
        for task in tasks:
            if task[0].recording.subject == "P02":
                raise WorkerError("killed")
            yield function(task)

    monkeypatch.setattr(progress, "parallel_map", dying)
    monkeypatch.setattr(progress, "in_processes", dying)
    rows = vitamon.study(tmp_path / "lab", out=tmp_path / "out").rows
    assert [row["status"] for row in rows] == ["ok", "error", "ok", "ok"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["nowhere"], "no such file or folder"),
        (["empty"], "holds no videos"),
        (["lab", "--events", "lost.csv"], "lost.csv"),
        (["lab", "--events", "others.csv"], "whose subjects are P01, P02"),
        (["lab", "--step", 5], "a step needs a window"),
        (["lab", "--window", 1], "at least 5 s"),
        (["lab", "--baseline", "sleep"], "none of the conditions"),
        (["lab", "--method", "magic"], "magic"),
        (["lab", "--jobs", 0], "at least 1"),
        (["lab", "--out", "lab"], "cannot go among the recordings"),
        (["lab", "--out", "mine"], "is not a study's"),
    ],
)
def test_faults_of_the_whole_study(cli, tmp_path, lab, arguments, cause):
    (tmp_path / "others.csv").write_text(EVENTS + "anna,rest,0,60\n")
    (tmp_path / "empty").mkdir()
    write_columns(tmp_path / "mine/table.csv", "precious", [1])
    assert cli("study", "--out", "out", *arguments).refused(cause)


@pytest.mark.slow
def test_a_script_needs_no_guard_and_no_torch(tmp_path, lab, face):
    shutil.copy(face.path, tmp_path / "lab/P01/face.mp4")
    script = "import sys, vitamon\nresult = vitamon.study('lab', out='out', jobs=2, faces=False)\n"
    script += "print(result.statuses, 'torch' in sys.modules)"
    (tmp_path / "analysis.py").write_text(script)
    env = {**os.environ, "PYTHONPATH": str(ROOT)}
    ran = subprocess.run(
        [sys.executable, "analysis.py"], cwd=tmp_path, env=env, capture_output=True, text=True, check=True
    )
    assert ran.stdout == "{'ok': 5} False\n"
    assert "data:image" not in (tmp_path / "out/recordings/P01_face.html").read_text()


@pytest.mark.slow
def test_a_study_that_is_killed_goes_on_to_the_same_table(cli, tmp_path, face, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    (tmp_path / "lab").mkdir()
    for number in range(8):
        shutil.copy(face.path, tmp_path / f"lab/P{number}.mp4")
    (tmp_path / "lab/P1.mp4").write_bytes(b"broken")
    killed_study(tmp_path / "lab", tmp_path / "resumed", 2)
    assert not (tmp_path / "resumed/table.csv").exists()
    for out in ("resumed", "whole"):
        assert cli("study", tmp_path / "lab", "--out", out).status == 0
    assert (tmp_path / "resumed/table.csv").read_bytes() == (tmp_path / "whole/table.csv").read_bytes()


@pytest.mark.slow
def test_the_example_in_small(cli, tmp_path):
    assert cli("simulate", "example", "--stress-study", "--people", 2, "--seconds", 20, "--jobs", 1).status == 0
    result = cli("study", "example", "--events", "example/events.csv", "--out", "out", "--jobs", 1)
    assert "'maths' against 'sitting' (simulated)" in result.out
    assert "Simulated:" in (tmp_path / "out/report.html").read_text()
    table = pd.read_csv(tmp_path / "out/table.csv")
    assert table.heart_rate_bpm.tolist() == pytest.approx(table.reference_heart_rate_bpm.tolist(), abs=1)


@pytest.mark.slow
def test_the_example_agrees_with_its_ecg(cli, tmp_path, real_data):
    assert cli("simulate", "example", "--stress-study", "--rhythms", real_data / "rhythms", "--jobs", 1).status == 0
    result = vitamon.study("example", events="example/events.csv", out="out", jobs=1)
    for score, most in zip(against_reference(result.rows), (1, 5, 5), strict=True):
        assert (score["answered"], score["mae"] <= most) == (1, True), score
    ours = {found.measure: found.difference for found in result.differences if found.by == "recording"}
    clear = [found for found in result.differences if found.by == "reference" and found.excludes_zero]
    assert clear
    assert all(ours[found.measure] * found.difference > 0 for found in clear)
