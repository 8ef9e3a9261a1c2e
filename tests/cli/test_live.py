import json
import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from tests.support import needs, write_video
from vitamon import Monitor, measure
from vitamon.io.video import feeds
from vitamon.io.video.frame import Frame
from vitamon.methods.registry import load_method
from vitamon.report.live_view import LiveView
from vitamon.vision.extract import load_clip

LIVE = [sys.executable, "-m", "vitamon", "live"]


@pytest.fixture(autouse=True)
def no_display(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)


class FakeCamera:
    def __init__(self, filmed):
        self.filmed, self.count = filmed, 0

    def isOpened(self):
        return self.filmed is not None

    def read(self):
        self.count += 1
        return (
            (True, self.filmed.frames[self.count - 1][..., ::-1])
            if self.count <= len(self.filmed.frames)
            else (False, None)
        )

    def get(self, _):
        return 5000 + 1000 * self.filmed.time_s[self.count - 1]

    def release(self):
        self.filmed = None


def test_a_file_streams_the_first_pass_and_ends_with_the_beats_of_measure(cli, face):
    result = cli("live", face.path, "--fast", "--json")
    *lines, summary = result.objects
    expected = measure(face.path).to_dict()
    assert result.status == 0
    first_pass = load_method("vitamon-lite", second_pass=False).estimate(load_clip(face.path, wanted=["pixels"]))
    streamed_s = [beat["time_s"] for line in lines for beat in line["beats"]]
    assert streamed_s == pytest.approx(first_pass.beats.time_s, abs=0.001)
    assert [beat["time_s"] for beat in summary["beats"]] == pytest.approx(
        [beat["time_s"] for beat in expected["beats"]], abs=0.001
    )


@pytest.mark.parametrize("frames", [1, 2])
def test_stopping_at_once_still_writes_the_results(cli, face, tmp_path, frames):
    video = write_video(tmp_path / "a.mp4", face.frames[:frames])
    assert cli("live", video, "--fast", "--json", "--out", "out").status == 3
    assert json.loads((tmp_path / "out/a.json").read_text())["reason"].startswith("too short")
    assert "No reliable pulse: too short" in (tmp_path / "out/a.html").read_text()


def test_a_missing_camera(cli, monkeypatch):
    monkeypatch.setattr(feeds.cv2, "VideoCapture", lambda _: FakeCamera(None))
    assert cli("live").refused("camera 0: not found")


def test_an_unplugged_camera_keeps_what_was_measured(cli, monkeypatch, face):
    camera = FakeCamera(face)
    monkeypatch.setattr(feeds.cv2, "VideoCapture", lambda _: camera)
    monkeypatch.setattr(feeds, "monotonic", lambda: camera.count / 15)
    result = cli("live", "1", "--json")
    assert result.refused("stopped giving frames")
    assert result.objects[-1]["heart_rate_bpm"] == pytest.approx(face.bpm, abs=2)


@pytest.mark.slow
def test_ctrl_c_keeps_what_was_measured(tmp_path, face):
    video = write_video(tmp_path / "long.mp4", [*face.frames] * 5)
    with subprocess.Popen([*LIVE, video, "--out", tmp_path], stdout=subprocess.PIPE, text=True) as process:
        next(line for line in process.stdout if json.loads(line)["time_s"] > 8)
        process.send_signal(signal.SIGINT)
        summary = json.loads(process.stdout.readlines()[-1])
    assert process.returncode == 0
    assert summary["duration_s"] < 55
    assert json.loads((tmp_path / "long.json").read_text())["heart_rate_bpm"] == pytest.approx(face.bpm, abs=4)


@pytest.mark.parametrize("method", ["pos", "heart-rate-spy"])
def test_another_method_streams_and_ends_with_the_result_of_measure(cli, face, method):
    *lines, summary = cli("live", face.path, "--fast", "--json", "--method", method).objects
    assert [line["heart_rate_bpm"] for line in lines if line["heart_rate_bpm"]][-1] == pytest.approx(face.bpm, abs=4)
    (whole,) = cli("measure", face.path, "--json", "--method", method).objects
    assert (summary["method"], summary["beats"], len(whole["beats"]) > 10) == (method, whole["beats"], True)


def test_the_view_shows_the_face_its_box_and_its_beats(face):
    monitor, view = Monitor(), LiveView()
    for rgb, time_s in zip(face.frames, face.time_s, strict=True):
        view.add(reading := monitor.push(rgb, time_s))
    picture = view.paint(Frame.from_rgb(0, face.frames[-1]), reading).astype(int)
    green = (picture == (90, 210, 140)).all(axis=2)
    assert green[:465].sum() > 500
    assert green[465:].any(axis=0).mean() > 0.8
    shown = np.sum((face.beats_s > 2.1) & (face.beats_s < 9.6))
    assert (picture[481] == (240, 96, 88)).all(axis=1).sum() == pytest.approx(shown, abs=1)


def test_the_window_opens_and_q_closes_it(tmp_path, face):
    needs(shutil.which("Xvfb") and shutil.which("xdotool"), "Xvfb and xdotool")
    video = write_video(tmp_path / "long.mp4", [*face.frames] * 10)
    # Without -noreset, the screen restarts whenever xdotool leaves it, and refuses a window that comes just then.
    xvfb = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(xvfb, stdout=subprocess.PIPE, text=True) as screen:
        try:
            env = {**os.environ, "DISPLAY": f":{screen.stdout.readline().strip()}"}
            with subprocess.Popen(
                [*LIVE, video, "--out", tmp_path], stdout=subprocess.PIPE, text=True, env=env
            ) as process:
                while process.poll() is None:
                    keys = "search --onlyvisible --name ^vitamon$ windowfocus key q"
                    subprocess.run(["xdotool", *keys.split()], env=env, capture_output=True, check=False)
                    time.sleep(0.5)
                assert process.stdout.read().startswith(str(video))
        finally:
            screen.terminate()
    assert json.loads((tmp_path / "long.json").read_text())["duration_s"] < 110
