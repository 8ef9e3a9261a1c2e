"""Whether the web app keeps up on a slow phone, and what it takes to download."""

import gzip
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import av
import numpy as np

from vitamon.benchmark.browser import hosting, phone, write_camera
from vitamon.errors import VitamonError
from vitamon.scoring.scores import Row
from vitamon.simulator.camera import Camera
from vitamon.simulator.recording import Setting, draw_person, film

if TYPE_CHECKING:
    from playwright.sync_api import Page
    from psutil import Process

# How many times slower, and until when each row is, in seconds.
_RUNS = {2.0: (10, 60, 120), 4.0: (10, 120, 240, 360, 480, 590)}
_LOOP_S, _RUN_S, _WEIGH_S = 20, 0.005, 5
# Notes each frame that the worker answers: its time, how long it waited, and its heart rate.
_WATCH = """
window.answered = [];
const send = Worker.prototype.postMessage, asked = [];
Worker.prototype.postMessage = function (...values) {
  if (!values[0].call) return send.apply(this, values);
  if (values[0].call === "restart") answered.length = 0;
  this.watched ??= this.addEventListener("message", ({ data: { value } }) => {
    const waited_s = (performance.now() - asked.shift()) / 1000;
    if (value?.status) answered.push([value.time_s, waited_s, value.heart_rate_bpm]);
  }) ?? true;
  asked.push(performance.now());
  send.apply(this, values);
};
"""
_SPIN = """() => {
  const start = performance.now();
  let x = 1;
  for (let i = 0; i < 3e7; i++) x = Math.sqrt(x + i);
  return performance.now() - start + 0 * x;
}"""


def _renderers() -> list["Process"]:
    """Of the browser that this process started. The page and its worker share one."""
    import psutil

    return [
        child for child in psutil.Process().children(recursive=True) if "--type=renderer" in " ".join(child.cmdline())
    ]


@contextmanager
def _slowed(processes: list["Process"], times: float) -> Iterator[None]:
    """By stopping them for most of every few milliseconds. The browser's own throttle spares workers."""
    import psutil

    ended = threading.Event()

    def alternate() -> None:
        with suppress(psutil.NoSuchProcess):
            while not ended.is_set():
                started_s = time.perf_counter()
                time.sleep(_RUN_S)
                for process in processes:
                    process.suspend()
                time.sleep((times - 1) * (time.perf_counter() - started_s))
                for process in processes:
                    process.resume()

    thread = threading.Thread(target=alternate)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


def _simulated_camera(folder: Path) -> tuple[Path, float]:
    """With its mean heart rate. The film is whole beats long, so that its pulse goes on where it starts again."""
    rng, camera = np.random.default_rng(0), Camera(640, 480, 30, jitter_s=0, dropped=0)
    beats_s = film(rng, draw_person(rng, "light"), Setting(lux=600, camera=camera), _LOOP_S, folder / "face.mp4")
    beats_s = beats_s[(beats_s > 0) & (beats_s < _LOOP_S)]
    with av.open(str(folder / "face.mp4")) as video:
        frames = (frame for frame in video.decode(video=0) if beats_s[0] <= frame.time < beats_s[-1])
        path = write_camera(folder / "face.y4m", (frame.to_ndarray(format="rgb24") for frame in frames))
    return path, 60 / np.diff(beats_s).mean()


def _watched_until(end_s: float, page: "Page", processes: list["Process"], true_bpm: float) -> Row:
    """Since the last call. Memory rises until garbage is collected, so a leak shows in its least."""
    import psutil

    megabytes = list[float]()
    while not megabytes or time.monotonic() < end_s:
        page.wait_for_timeout(1000 * np.clip(end_s - time.monotonic(), 0, _WEIGH_S))
        megabytes.append(sum(process.memory_full_info().uss for process in processes) / 1e6)
    time_s, waited_s, rate_bpm = np.array(page.evaluate("answered.splice(0)"), float).reshape(-1, 3).T
    if len(time_s) < 2:
        raise VitamonError(f"the page has stopped measuring: {page.get_by_test_id('advice').inner_text()}")
    return {
        "until_s": round(time_s[-1]),
        "frames_a_second": (len(time_s) - 1) / np.ptp(time_s),
        "longest_step_ms": 1000 * np.diff(time_s).max(),
        "median_wait_ms": 1000 * np.median(waited_s),
        "longest_wait_ms": 1000 * waited_s.max(),
        "frames_with_a_rate": f"{np.isfinite(rate_bpm).mean():.0%}",
        "mean_rate_bpm": np.nanmean(rate_bpm) if np.isfinite(rate_bpm).any() else None,
        "true_rate_bpm": true_bpm,
        # What a virtual machine's host took for others, which slows the page further.
        "cpu_stolen": f"{getattr(psutil.cpu_times_percent(), 'steal', 0):.0f}%",
        "least_megabytes": round(min(megabytes)),
        "most_megabytes": round(max(megabytes)),
    }


def _slowed_run(site: Path, camera: Path, true_bpm: float, times: float, ends_s: Sequence[float]) -> list[Row]:
    """One measurement on a device that is so many `times` slower. `times_slower` is what was reached."""
    with hosting(site) as host, phone(camera) as page:
        page.add_init_script(_WATCH)
        page.goto(host.address)
        page.get_by_text("Works offline").wait_for(timeout=0)
        processes, free_ms = _renderers(), min(page.evaluate(_SPIN) for _ in range(3))
        with _slowed(processes, times):
            reached = {"times_slower": min(page.evaluate(_SPIN) for _ in range(3)) / free_ms}
            page.select_option("#length", "600")
            page.get_by_test_id("start").click()
            started_s = time.monotonic()
            return [reached | _watched_until(started_s + until_s, page, processes, true_bpm) for until_s in ends_s]


def web_speed(site: Path) -> tuple[Row, list[Row]]:
    """The download; then a simulated face at 640 x 480 and 30 fps, at half speed and at a quarter."""
    if not (site / "lib/vitamon.js").is_file():
        raise VitamonError(f"{site}: not a built site; `make web` writes one to web/dist")
    # The service worker fetches all but the test vectors and the library's types.
    fetched = (path for path in site.rglob("*") if path.is_file() and path.suffix not in (".npz", ".ts"))
    files = [path.read_bytes() for path in fetched]
    facts = {
        "download_megabytes": sum(map(len, files)) / 1e6,
        "gzipped_megabytes": sum(len(gzip.compress(file, 6)) for file in files) / 1e6,
    }
    with tempfile.TemporaryDirectory() as scratch:
        camera, true_bpm = _simulated_camera(Path(scratch))
        return facts, [row for run in _RUNS.items() for row in _slowed_run(site, camera, true_bpm, *run)]
