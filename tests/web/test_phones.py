"""What phones really do, by mocks that do the same."""

import json

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support import colour_trace, slow
from tests.web.pages import altered, script, tab

ANDROID = "Mozilla/5.0 (Linux; Android 10; K) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/130.0.0.0 Mobile"
# Safari 18 has the processor in workers only, and can hand them a track. Chromium's stream stands in for that.
SAFARI = """const [Processor, send] = [MediaStreamTrackProcessor, Worker.prototype.postMessage];
delete window.MediaStreamTrackProcessor;
Worker.prototype.postMessage = function (message, transfer) {
  const track = message.track && new Processor({ track: message.track }).readable;
  send.call(this, track ? { ...message, track } : message, track ? [track] : transfer);
};
const watch = HTMLVideoElement.prototype.requestVideoFrameCallback;
HTMLVideoElement.prototype.requestVideoFrameCallback = function (shown) {
  window.watched = true;
  return watch.call(this, shown);
}"""
SAFARIS_WORKER = """delete VideoFrame.prototype.rotation;
self.MediaStreamTrackProcessor = class {
  constructor({ track }) {
    track.stop = () => {};
    const transform = (frame, next) => (next.enqueue(new VideoFrame(frame, { rotation: TURN })), frame.close());
    this.readable = track.pipeThrough(new TransformStream({ transform }));
  }
};"""
UNKNOWN_RANGE = 'Object.defineProperty(VideoColorSpace.prototype, "fullRange", { value: null });'
# An iPhone opens one camera at a time, and for the rear gives a combined one.
IPHONE = """(names) => {
  const open = navigator.mediaDevices.getUserMedia.bind(navigator.mediaDevices);
  const devices = names.map((label, id) => ({ kind: "videoinput", label, deviceId: `${id}` }));
  navigator.mediaDevices.enumerateDevices = async () => devices;
  navigator.mediaDevices.getUserMedia = async ({ video }) => {
    if (window.lens?.readyState === "live") throw new DOMException("", "NotReadableError");
    const [{ label, deviceId }, stream] = [devices[video.deviceId?.exact ?? 1], await open({ video: true })];
    const getSettings = () => ({ facingMode: deviceId === "0" ? "user" : "environment" });
    window.lens = Object.assign(stream.getTracks()[0], { getSettings });
    Object.defineProperty(lens, "label", { value: label });
    return stream;
  };
}"""


def fed(app, count):
    app.page.evaluate(script("bare_feed"))
    app.page.wait_for_function(f"() => given.length >= {count}")
    return app.page.evaluate("given")


def bare(site, folder, before=""):
    """The library alone, with something run `before` in the worker that reads the camera."""
    reader = before + (site / "lib/reader.js").read_text()
    return altered(site, folder, {"index.html": "<video muted></video>", "lib/reader.js": reader})


def test_on_android_only_the_white_balance_is_locked(library):
    assert library("darkeningCamera", [ANDROID, 0, 0]) == [[{"whiteBalanceMode": "manual"}]]


def test_a_lock_that_darkens_the_picture_is_given_up_however_the_worker_lags(library):
    *prompt, slow = library("darkeningCamera", *(["", lag_s, 0.2] for lag_s in (0, 0.6, 1.5, 3)), ["", 0.6, 1])
    assert [[asked["exposureMode"] for asked in one] for one in prompt] == [["manual", "continuous"]] * 4
    assert [asked["exposureMode"] for asked in slow] == ["manual", "continuous"] * 3


def test_an_iphones_late_capture_time_gives_way_to_a_steady_media_time(library):
    rng, taken_s = np.random.default_rng(0), np.delete(np.arange(13), 5) / 30
    late_ms, prompt_ms = 9000 + 1000 * taken_s + rng.uniform(0, 33, 12), 9000 + 1000 * taken_s

    def case(capture_ms, media_s):
        stamps = zip(capture_ms, media_s, late_ms, strict=False)
        return [[dict(zip(("captureTime", "mediaTime", "presentationTime"), own, strict=True)) for own in stamps]]

    cases = {
        "mediaTime": [case(late_ms, taken_s), case([None] * 12, taken_s)],
        "captureTime": [case(prompt_ms, taken_s), case(late_ms, 0 * taken_s), case(late_ms, np.arange(12) / 60)],
        "presentationTime": [case([None] * 12, 0 * taken_s)],
        None: [case(late_ms[:5], taken_s)],
    }
    found = library("bestStamp", *(one for own in cases.values() for one in own))
    assert found == [stamp for stamp, own in cases.items() for _ in own]


@pytest.mark.slow
def test_beats_are_timed_well_from_stamps_that_are_up_to_a_frame_late(library):
    time_s, rgb, beats_s = colour_trace(20)
    late_s = time_s + np.random.default_rng(0).uniform(0, 0.033, len(time_s))
    result = json.loads(library.session(rgb, late_s)["files"]["json"])
    found_s = np.array([beat["time_s"] for beat in result["beats"]])
    true_s = beats_s[np.abs(found_s[:, None] - beats_s).argmin(axis=1)]
    # The stamps alone would put an interval off by 11 ms on average.
    assert (len(found_s) >= len(beats_s) - 3, 1000 * np.abs(np.diff(found_s - true_s)).mean() < 6) == (True, True)


def test_a_slow_worker_is_spared_frames_evenly(library):
    def costs_s(frame_s, pause_s):
        return [frame_s] * 99 + [pause_s]

    quick, slow, halting = library(
        "thinned", *([costs_s(*own), 60] for own in [(0.02, 0.3), (0.05, 0.05), (0.03, 0.9)])
    )
    assert (len(quick), len(slow) / 60) == (1800, pytest.approx(20, abs=0.6))
    assert (np.diff(slow).max(), np.diff(halting).max()) == pytest.approx((2 / 30, 2 / 30))


@pytest.mark.slow
def test_frames_are_not_lost_while_the_page_is_busy(browser, site, tmp_path):
    busy = """() => {
      const start_s = feed.now_s;
      for (const end_ms = performance.now() + 700; performance.now() < end_ms; );
      return [start_s, feed.now_s];
    }"""
    with tab(browser, bare(site, tmp_path / "site")) as app:
        assert fed(app, 5)[-1]["format"] == "I420"
        for _ in range(10):  # A loaded machine may lose frames of its own.
            start_s, stop_s = app.page.evaluate(busy)
            app.page.wait_for_function(f"() => given.at(-1).time_s > {stop_s}")
            if (kept := sum(start_s < one["time_s"] < stop_s for one in app.page.evaluate("given"))) >= 12:
                break
        assert kept >= 12


@pytest.mark.parametrize("turn", [0, *slow(90, 180)])
def test_safari_reads_the_camera_in_a_worker_unless_its_frames_are_turned(browser, site, tmp_path, turn):
    with tab(browser, bare(site, tmp_path / "site", SAFARIS_WORKER.replace("TURN", str(turn))), SAFARI) as app:
        given, picture = fed(app, 4), app.page.evaluate("[feed.video.videoWidth, feed.video.videoHeight]")
        assert app.page.evaluate("!!window.watched") == (turn != 0)
        assert {(one["width"], one["height"]) for one in given} == {tuple(picture)}


def test_an_androids_frames_of_unknown_range_are_taken_as_full(browser, site, library, tmp_path):
    with tab(browser, bare(site, tmp_path / "site", UNKNOWN_RANGE), user_agent=ANDROID) as app:
        assert {one["fullRange"] for one in fed(app, 2)} == {True}
    usual, zeros, wide = ([*np.linspace(*ends, 2000).astype(int)] for ends in ((14, 238), (0, 0), (0, 255)))
    elsewhere, stated = library("ranges", [False, None, [zeros, usual, wide, usual]], [True, False, [wide]])
    assert (elsewhere, stated) == ([False, False, True, True], [False])


def test_a_fingertip_gets_an_iphones_one_main_lens(browser, site, tmp_path):
    phones = {
        "Back Camera": ["Front Camera", "Back Triple Camera", "Back Ultra Wide Camera", "Back Camera"],
        "Caméra arrière": ["Caméra avant", "Double caméra grand angle arrière", "Caméra arrière"],
        "Appareil arrière": ["Avant", "Appareil arrière"],
    }
    without_model = altered(site, tmp_path / "site", {"lib/worker.js": ""})
    with tab(browser, without_model) as app:
        for main, names in phones.items():
            app.page.reload()
            app.page.evaluate(IPHONE, names)
            app.choose("Fingertip")
            app.start()
            expect(app.advice).to_have_text("Loading the model")
            assert app.page.evaluate("[camera.srcObject.getTracks()[0].label, lens.readyState]") == [main, "live"]
