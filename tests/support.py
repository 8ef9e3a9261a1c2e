"""Inputs with known beats, shared by the tests."""

import fcntl
import hashlib
import json
import os
import pickle
import shutil
import tempfile
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest

from vitamon.records import BeatSeries
from vitamon.signal.beats import beat_series, intervals_ms
from vitamon.signal.matching import match_beats
from vitamon.simulator.camera import Camera
from vitamon.simulator.recording import Setting, draw_person, film
from vitamon.simulator.rhythm import Heart

ROOT = Path(__file__).parents[1]
FACE_COLOUR, FINGER_COLOUR = np.array([180.0, 130, 105]), np.array([200.0, 40, 15])


def needs(available, what):
    """Skip for lack of `what`, except in CI, which must run everything."""
    if not available:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def goal(why_not_yet):
    """Marks a test of what is not reached yet. Once it passes, the run fails until the mark is taken off."""
    return pytest.mark.xfail(reason=why_not_yet, raises=AssertionError, strict=True)


def slow(*values):
    """Cases of a parametrised test that `make test` leaves to `make test-all`. A tuple is several arguments."""
    return [pytest.param(*(value if isinstance(value, tuple) else [value]), marks=pytest.mark.slow) for value in values]


def made_once(key, make):
    """What `make(folder)` returns, made by the first test process that asks for `key`. Each caller gets a copy."""
    if "PYTEST_CURRENT_TEST" not in os.environ:  # as when a script borrows these inputs
        return make(Path(tempfile.mkdtemp()))
    folder = Path(os.environ["VITAMON_CACHE"]).with_name("made") / hashlib.sha256(repr(key).encode()).hexdigest()[:16]
    folder.parent.mkdir(parents=True, exist_ok=True)
    stored = folder.with_suffix(".pickle")
    with folder.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not stored.exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            stored.write_bytes(pickle.dumps(make(folder)))
        return pickle.loads(stored.read_bytes())


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def objects(self):
        return [json.loads(line) for line in self.out.splitlines()]

    def refused(self, *words):
        """Exit status 2, with each of the words in the message."""
        return self.status == 2 and all(str(word) in self.err for word in words) and "Traceback" not in self.err


def series(time_s):
    time_s = np.asarray(time_s, float)
    return BeatSeries(time_s, np.ones(len(time_s)), intervals_ms(time_s))


def rhythm(seconds, bpm=72, seed=0, swing=0.04):
    """Beat times from a little before 0 to a little after the end."""
    rng = np.random.default_rng(seed)
    count = int((seconds + 6) * bpm / 60) + 2
    wander = np.sin(np.arange(count) * 1.3 + rng.uniform(0, 6)) + 0.5 * rng.standard_normal(count)
    return np.cumsum(60 / bpm * (1 + swing * wander)) - 3


def pulse_wave(time_s, beats_s):
    """A sharp rise at each beat and a slow fall, written apart from the simulator that the models learnt from."""
    since_s = time_s[:, None] - beats_s
    return np.sum(np.exp(-since_s.clip(0) / 0.45) / (1 + np.exp(-(since_s / 0.025).clip(-50, 50))), axis=1)


def colour_trace(seconds=30, fps=30, bpm=72, source="fingertip", uneven=False, seed=0):
    """Times, (frames, 3) colours and the beats within them."""
    rng = np.random.default_rng(seed)
    time_s = (np.arange(int(seconds * fps)) + uneven * rng.uniform(0, 0.6, int(seconds * fps))) / fps
    time_s -= time_s[0]
    beats_s = rhythm(seconds, bpm, seed)
    colour, depth = (
        (FINGER_COLOUR, [0.02, 0.04, 0.01]) if source == "fingertip" else (FACE_COLOUR, [0.004, 0.01, 0.006])
    )
    rgb = colour * (1 - pulse_wave(time_s, beats_s)[:, None] * depth) + rng.normal(0, 0.02, (len(time_s), 3))
    return time_s, rgb, beats_s[(beats_s > 0) & (beats_s < time_s[-1])]


def write_columns(path, header, *columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, np.column_stack(columns), "%.6f", ",", header=header, comments="")
    return path


def write_trace(path, **options):
    time_s, rgb, beats_s = colour_trace(**options)
    write_columns(path, "time,R,G,B", time_s, rgb)
    return beats_s


def write_study(folder, people=3, sessions=1, seconds=20, source="fingertip"):
    """Colour traces with their beat times; returns the manifest."""
    rows = ["subject,session,condition,input,reference"]
    for person in range(people):
        for session in range(sessions):
            name, options = (
                f"p{person}_{session}",
                {"bpm": 62 + 9 * person + 4 * session, "seed": 10 * person + session},
            )
            beats_s = write_trace(folder / f"{name}.csv", seconds=seconds, source=source, **options)
            write_columns(folder / f"{name}_beats.csv", "beat_s", beats_s - 0.2)
            rows.append(f"{person:03d},{session},{'ab'[session % 2]},{name}.csv,{name}_beats.csv")
    (folder / "study.csv").write_text("\n".join(rows))
    return folder / "study.csv"


@dataclass
class Filmed:
    path: Path
    beats_s: np.ndarray
    time_s: np.ndarray
    frames: np.ndarray

    @property
    def bpm(self):
        return 60 / np.diff(self.beats_s).mean()


def _film(path, seconds, seed, action, camera):
    rng = np.random.default_rng(seed)
    person = draw_person(rng, "light")
    person = replace(person, heart=Heart(74, 45), perfusion=replace(person.perfusion, strength=0.008))
    options = {"width": 160, "height": 128, "quality": 8, "jitter_s": 0, "dropped": 0, "exposure_steps_per_s": 0}
    beats_s = film(rng, person, Setting(action, 600, camera=Camera(**{**options, **camera})), seconds, path)
    return path, beats_s + person.shape.arrival_s


def film_face(path, seconds=12, seed=3, action="still", **camera):
    """`beats_s` are when the pulse reaches the skin."""
    shot = (seconds, seed, action, camera)
    original, beats_s = made_once(("film", path.suffix, shot), lambda folder: _film(folder / path.name, *shot))
    shutil.copyfile(original, path)
    with av.open(str(path)) as container:
        decoded = list(container.decode(video=0))
    time_s, frames = np.array([f.time for f in decoded]), np.array([f.to_ndarray(format="rgb24") for f in decoded])
    return Filmed(path, beats_s[(beats_s > 0) & (beats_s < time_s[-1])], time_s, frames)


def write_video(
    path,
    frames,
    time_s=None,
    codec="libx264",
    pixels="yuv420p",
    rate=15,
    rotation=0,
    muxer=None,
    restamp=None,
    **options,
):
    """`restamp(packet_number, pts)` spoils the stored times, in ms, after encoding."""
    path.parent.mkdir(parents=True, exist_ok=True)
    time_base = Fraction(1, rate if time_s is None else 1000)
    usual = {"libx264": {"crf": "8", "preset": "ultrafast"}}.get(codec, {})
    with av.open(f"file:{path}", "w", options=muxer or {}) as container:
        stream = container.add_stream(codec, rate=rate, options={**usual, **options})
        stream.height, stream.width = frames[0].shape[:2]
        stream.pix_fmt, stream.codec_context.time_base = pixels, time_base
        if codec in ("mjpeg", "mpeg4"):
            stream.codec_context.qmin = stream.codec_context.qmax = 1
        if rotation:
            stream.set_display_rotation(rotation)
        packets = []
        for index, rgb in enumerate(frames):
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(rgb), format="rgb24")
            frame.pts, frame.time_base = index if time_s is None else round(1000 * time_s[index]), time_base
            packets += stream.encode(frame)
        for number, packet in enumerate([*packets, *stream.encode()]):
            if restamp:
                packet.pts, packet.dts = 100 + restamp(number, packet.pts), number
            container.mux(packet)
    return path


def strap_packets(beats_s, delay_s=0.0, flags=0x16, seed=0):
    """(arrival time, Heart Rate Measurement) once a second, with the intervals that ended `delay_s` or more ago."""
    rng, ticks, packets = np.random.default_rng(seed), np.diff(np.round(1024 * np.asarray(beats_s))).astype(int), []
    for sent_s in np.arange(rng.uniform(), beats_s[-1] + delay_s + 1):
        ended = ticks[(beats_s[1:] > sent_s - delay_s - 1) & (beats_s[1:] <= sent_s - delay_s)]
        head = bytes([flags if len(ended) else flags & ~0x10, 70]) + bytes((flags & 1) + 2 * bool(flags & 8))
        packets.append((sent_s + rng.uniform(0.01, 0.06), head + ended.astype("<u2").tobytes()))
    return packets


def assert_close(ours, theirs, **tolerance):
    """Two dictionaries, in which only the floats may differ."""
    assert ours == {key: pytest.approx(x, **tolerance) if isinstance(x, float) else x for key, x in theirs.items()}


def agrees(beats, truth_s, mae_ms=20, coverage=0.75):
    """Whether reported beats are the true ones."""
    match = match_beats(beats if isinstance(beats, BeatSeries) else beat_series(beats), series(truth_s))
    assert (match.ibi_mae_ms <= mae_ms, match.coverage >= coverage, match.wrong <= 0.05) == (True, True, True), (
        f"{match.ibi_mae_ms:.1f} ms, coverage {match.coverage:.2f}, wrong {match.wrong:.2f}"
    )
    return True


def metrics_of(folder):
    return json.loads((folder / "metrics.json").read_text())
