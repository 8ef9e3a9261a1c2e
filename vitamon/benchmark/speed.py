"""How long the command, the methods and the exported graphs take."""

import sys
import tempfile
import timeit
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

import av
import numpy as np

from vitamon.benchmark.peer import peer_pulses
from vitamon.benchmark.processes import Cost, cost
from vitamon.errors import VitamonError
from vitamon.io.atomic import new_file
from vitamon.io.formats.stored import member, read_arrays
from vitamon.methods.model import Runtime, open_model
from vitamon.methods.registry import UNTRAINED, load_method
from vitamon.scoring.scores import Row
from vitamon.simulator.camera import Camera
from vitamon.simulator.recording import Setting, draw_person, film
from vitamon.simulator.rhythm import Heart
from vitamon.simulator.traces import simulate_trace

_BARE = "bare decoding"
_MEASURED_OR_REFUSED = (0, 3)  # exit statuses
_DECODE = """
import sys, av
with av.open(sys.argv[1]) as container:
    container.streams.video[0].thread_type = "AUTO"
    for frame in container.decode(video=0):
        pass
"""


@dataclass(frozen=True)
class Video:
    """`loop_s` of film, played over and over for `seconds`. The quickest of `repeats` runs counts."""

    width: int
    height: int
    seconds: int
    loop_s: int = 20
    repeats: int = 1


VIDEOS = (
    Video(640, 480, 60, repeats=5),
    Video(640, 480, 600, repeats=3),
    Video(1920, 1080, 60, loop_s=5, repeats=5),
    Video(320, 240, 3600),  # for its memory
)


def looped(source: Path, target: Path, loop_s: int, times: int) -> Path:
    """The same packets over and over, which spares rendering ten minutes."""
    with av.open(str(target), "w") as output:
        stream = None
        for turn in range(times):
            with av.open(str(source)) as container:
                stream = stream or output.add_stream_from_template(container.streams.video[0])
                for packet in container.demux(video=0):
                    if packet.pts is not None and packet.dts is not None and packet.time_base:
                        shift = round(turn * loop_s / packet.time_base)
                        packet.pts, packet.dts, packet.stream = packet.pts + shift, packet.dts + shift, stream
                        output.mux(packet)
    return target


def _filmed(video: Video, folder: Path) -> Path:
    """The video in `folder`, made unless it is there."""
    source, target = (folder / f"{video.height}-{name}.mp4" for name in ("loop", video.seconds))
    if not source.exists():
        rng = np.random.default_rng(0)
        camera = Camera(video.width, video.height, 30, quality=20, preset="veryfast", jitter_s=0, dropped=0)
        with new_file(source) as staging:
            film(rng, draw_person(rng, "light"), Setting(camera=camera), video.loop_s, staging)
    if not target.exists():
        with new_file(target) as staging:
            looped(source, staging, video.loop_s, video.seconds // video.loop_s)
    return target


def _quickest_in_turn(processes: Mapping[str, Callable[[], Cost]], repeats: int) -> dict[str, Cost]:
    """The processes take turns, so that a slow spell of the machine falls on all alike and not on their ratio."""
    rounds = [{name: run() for name, run in processes.items()} for _ in range(repeats)]
    return {name: min((costs[name] for costs in rounds), key=lambda spent: spent.seconds) for name in processes}


def _video_rows(video: Video, path: Path, checkouts: Sequence[Path], peer_python: str | None) -> list[Row]:
    command = [sys.executable, "-m", "vitamon", "measure", str(path), "--json"]
    measure = partial(cost, command, allowed=_MEASURED_OR_REFUSED)
    processes = {_BARE: partial(cost, [sys.executable, "-c", _DECODE, str(path)]), "vitamon measure": measure}
    processes |= {f"vitamon measure in {folder}": partial(measure, folder=folder) for folder in checkouts}
    costs = _quickest_in_turn(processes, video.repeats)
    if peer_python and video == VIDEOS[0]:
        costs["open-rppg"] = peer_pulses(peer_python, [path])[1]
    return [
        {"video": f"{video.width} x {video.height}, {video.seconds} s", "process": name, **asdict(spent)}
        | {"times_bare_decoding": spent.seconds / costs[_BARE].seconds}
        for name, spent in costs.items()
    ]


def command_speed(peer_python: str | None, checkouts: Sequence[Path] = (), kept_in: Path | None = None) -> list[Row]:
    """Whole processes on a simulated face at 30 fps.

    `checkouts` are other copies of the source to time too. The videos are `kept_in` a folder, if one is given.
    """
    for checkout in checkouts:
        if not (checkout / "vitamon/__main__.py").is_file():
            raise VitamonError(f"{checkout}: not a checkout of vitamon (it has no vitamon/__main__.py)")
    with tempfile.TemporaryDirectory() as scratch:
        folder = (kept_in or Path(scratch)).resolve()
        return [row for video in VIDEOS for row in _video_rows(video, _filmed(video, folder), checkouts, peer_python)]


def method_speed() -> list[Row]:
    """Each method that needs no video and no user's model, on a 60 s trace at 30 fps."""
    clip = simulate_trace(
        np.random.default_rng(0), "fingertip", 60, heart=Heart(70, 40), rate_hz=30, noise=0.2, faults=False
    ).clip
    timings = {
        name: timeit.repeat(partial(load_method(name).estimate, clip), number=1, repeat=4)
        for name in (*UNTRAINED, "bayesheart", "vitamon-lite")
    }
    return [{"method": name, "milliseconds": 1000 * min(seconds)} for name, seconds in timings.items()]


def graph_speed(bundles: Sequence[Path]) -> list[Row]:
    """Each graph on its test vector, on one thread."""
    rows = []
    runtimes: tuple[Runtime, ...] = ("onnx", "tflite")
    for folder in bundles:
        facts = open_model(folder).facts
        for entry in facts["graphs"]:
            vectors = read_arrays(member(folder, entry["test_vectors"]))
            inputs = [vectors["input"], *(vectors[item["name"]] for item in entry["inputs"][1:])]
            # A window graph answers anew only for what lies beyond its memory.
            new_frames = 1
            if "memory" in facts["settings"]:
                samples = inputs[0].shape[entry["inputs"][0]["layout"].split(", ").index("sample")]
                new_frames = samples - facts["settings"]["memory"] * (not facts["streaming"])
            for runtime in (runtime for runtime in runtimes if entry[runtime]):
                graph = open_model(folder, runtime).graph(entry["name"])
                call_ms = 1000 * float(np.median(timeit.repeat(partial(graph.run, *inputs), number=1, repeat=50)))
                rows.append(
                    {"bundle": folder.name, "bundle_kb": sum(file.stat().st_size for file in folder.iterdir()) // 1000}
                    | {"file": entry[runtime], "file_kb": (folder / entry[runtime]).stat().st_size // 1000}
                    | {"call_ms": call_ms, "frame_ms": call_ms / new_frames}
                )
    return rows
