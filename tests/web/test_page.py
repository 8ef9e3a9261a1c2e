"""The built page in Chromium, with a file as its camera."""

import base64
import csv
import json
import shutil
from contextlib import ExitStack
from dataclasses import asdict

import av
import cv2
import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support import ROOT, film_face, metrics_of, needs, strap_packets
from tests.web.conftest import UNOPTIMISED
from tests.web.pages import App
from tests.web.test_library import assert_same_beats
from vitamon import measure
from vitamon.benchmark.browser import find_chromium, hosting, phone, write_camera
from vitamon.cli.web import build_site
from vitamon.report.session import Session

# A browser without Chrome's own additions, but with a torch and locks, which notes what is asked of it.
OTHER_PHONE = """
delete window.MediaStreamTrackProcessor;
delete Navigator.prototype.bluetooth;
window.asked = [];
const modes = ["continuous", "manual"], open = MediaDevices.prototype.getUserMedia;
MediaStreamTrack.prototype.getCapabilities = () => ({ torch: true, exposureMode: modes, whiteBalanceMode: modes });
MediaStreamTrack.prototype.applyConstraints = async ({ advanced }) => void asked.push(...advanced);
MediaDevices.prototype.getUserMedia = function (wanted) {
  asked.push(wanted.video.facingMode);
  return open.call(this, wanted);
};
WakeLock.prototype.request = async () => (asked.push("awake"), { release: () => asked.push("asleep") });
"""
# Notes each frame that the worker is given: its time, and one row of its luma, by which it can be known again.
NOTE_FRAMES = """window.onask = ({ call, values }) => {
  if (call === "restart") [window.given, values[0].least_fps] = [[], 0]; // as in Python, which has no such limit
  if (call !== "push") return;
  const [{ data, width }, time_s] = values;
  given.push([time_s, btoa(String.fromCharCode(...data.subarray(150 * width, 151 * width)))]);
}"""
HIDE = """(hidden) => {
  Object.defineProperty(document, "hidden", { value: hidden, configurable: true });
  document.dispatchEvent(new Event("visibilitychange"));
}"""
# A second tap on Stop, which lands on the button that takes its place.
TAP_AGAIN = """void new MutationObserver(() => setTimeout(() => document.getElementById("start").click()))
  .observe(document.getElementById("downloads"), { childList: true })"""
# Sends its packets from when the camera opens.
STRAP = """(packets) => {
  const measurement = Object.assign(new EventTarget(), { async startNotifications() {} });
  const only = (name, part) => async (asked) => (asked === name ? part : Promise.reject(new Error(`no ${asked}`)));
  const service = { getCharacteristic: only("heart_rate_measurement", measurement) };
  const server = { getPrimaryService: only("heart_rate", service) };
  const connect = () => new Promise((connected) => setTimeout(connected, 500, server));
  const device = Object.assign(new EventTarget(), { name: "Test strap", gatt: { connect } });
  Object.defineProperty(navigator, "bluetooth", { value: { requestDevice: async () => device } });
  addEventListener("loadeddata", () => {
    for (const [time_s, bytes] of packets) {
      setTimeout(() => {
        measurement.value = new DataView(Uint8Array.from([0, ...bytes]).buffer, 1);
        measurement.dispatchEvent(new Event("characteristicvaluechanged"));
      }, 1000 * time_s);
    }
  }, true);
}"""


@pytest.fixture
def app(site, tmp_path):
    """Opens the page with these frames as its camera."""
    needs(find_chromium(), "Chromium")
    with ExitStack() as stack:

        def opened(frames, *scripts, allowed=True, folder=site):
            stack.close()
            camera = None if frames is None else write_camera(tmp_path / "camera.y4m", frames)
            host = stack.enter_context(hosting(folder))
            app = App(stack.enter_context(phone(camera, allowed, [f"--js-flags={UNOPTIMISED}"])), host, *scripts)
            stack.callback(app.check)
            app.page.goto(host.address)
            return app

        yield opened
    (tmp_path / "camera.y4m").unlink(missing_ok=True)


@pytest.fixture(scope="module")
def finger(tmp_path_factory):
    return film_face(tmp_path_factory.mktemp("finger") / "a.mp4", 30, action="steady", fps=30, width=96, height=64)


def noisy(picture, seconds):
    rng = np.random.default_rng(0)
    return ((picture + rng.normal(0, 2, picture.shape)).clip(0, 255).astype(np.uint8) for _ in range(30 * seconds))


@pytest.mark.slow
def test_a_real_face_with_no_connection(app, real_data):
    with av.open(str(real_data / "face/webcam/lossless.mkv")) as video:
        frames = [frame.to_ndarray(format="rgb24") for frame in video.decode(video=0)]
    opened = app(frames, NOTE_FRAMES)
    expect(opened.page.locator("footer")).to_contain_text("Works offline")
    assert any(url.endswith("vitamon-lite.onnx") for url in opened.requests)
    opened.host.down = True
    opened.page.reload()
    expect(opened.page.locator("header")).to_contain_text("Not a medical device")
    expect(opened.page.locator("footer")).to_contain_text("Works offline")
    opened.start()
    opened.until(26)
    assert (
        opened.page.get_by_test_id("rmssd-range").is_visible()
        or opened.page.get_by_test_id("rmssd-lacking").is_visible()
    )
    assert np.median(opened.rates) == pytest.approx(71, abs=3)
    result = opened.stop()
    assert (result["source"], result["heart_rate_bpm"]) == ("face", pytest.approx(71, abs=3))
    expect(opened.rate).to_have_text(f"{result['heart_rate_bpm'] + 1e-3:.0f}")
    expect(opened.page.locator("#tachogram")).to_be_visible()
    assert len(opened.saved("Beats CSV").read_text().splitlines()) == len(result["beats"]) + 1 > 15
    assert "Another person" not in " ".join(opened.page.evaluate("shown.advice"))
    if ends := result["hrv_range"].get("rmssd_ms"):
        expect(opened.page.get_by_test_id("rmssd-range")).to_have_text(f"Likely {ends[0]:.0f} to {ends[1]:.0f} ms")
    else:
        expect(opened.page.locator("#meaning")).to_contain_text("There is no figure for heart rate variability")

    planes = [av.VideoFrame.from_ndarray(rgb, "rgb24").to_ndarray(format="yuv420p") for rgb in frames]
    by_row = {base64.b64encode(own[150]).decode(): av.VideoFrame.from_ndarray(own, "yuv420p") for own in planes}
    monitor, ours = Session(), opened.page.evaluate("readings")
    theirs = [monitor.push(by_row[row], time_s) for time_s, row in opened.page.evaluate("given")]
    monitor.finish()
    expected = monitor.result("", [])[0].to_dict()
    assert_same_beats(result["beats"], expected["beats"], 0.005)
    assert result["hrv_range"].keys() == expected["hrv_range"].keys()
    pairs = [(result, expected), *((one, asdict(other)) for one, other in zip(ours, theirs, strict=True))]
    assert (
        np.mean(
            [
                (one["status"], one["hrv_reason_code"]) == (other["status"], other["hrv_reason_code"])
                for one, other in pairs
            ]
        )
        > 0.9
    )
    for one, other in pairs:
        if one["status"] == other["status"] == "ok":
            assert one["heart_rate_bpm"] == pytest.approx(other["heart_rate_bpm"], abs=0.5)
        for name in {"rmssd_ms", "sdnn_ms"} & one["hrv_range"].keys() & other["hrv_range"].keys():
            figures = [[side["hrv"][name], *side["hrv_range"][name]] for side in (one, other)]
            assert figures[0] == pytest.approx(figures[1], rel=0.03)


@pytest.mark.slow
def test_a_fingertip_in_another_browser_and_a_hidden_tab(app, finger):
    opened = app(finger.frames, OTHER_PHONE)
    opened.page.get_by_text("Fingertip", exact=True).click()
    opened.start()
    opened.until(8)
    opened.page.evaluate(HIDE, True)
    expect(opened.advice).to_contain_text("Paused while the page is hidden")
    assert not opened.rate.inner_text().isdigit()
    opened.page.evaluate("document.querySelector('video').pause()")
    opened.page.wait_for_timeout(2000)
    opened.page.evaluate(HIDE, False)
    expect(opened.advice).to_contain_text("that time is a gap")
    opened.until(13)
    result = opened.stop()
    assert (result["source"], result["heart_rate_bpm"]) == ("fingertip", pytest.approx(finger.bpm, abs=3))
    assert opened.rates and np.allclose(opened.rates, finger.bpm, atol=6)
    expect(opened.advice).to_contain_text("with gaps")
    assert any("the page was hidden" in warning for warning in result["warnings"])
    after_gap = np.diff([beat["time_s"] for beat in result["beats"]]).argmax() + 1
    assert result["beats"][after_gap]["time_s"] - result["beats"][after_gap - 1]["time_s"] > 2
    assert result["beats"][after_gap]["interval_ms"] is None
    asked = opened.page.evaluate("asked")
    assert asked[:3] == ["awake", "environment", {"torch": True}] and asked[-1] == "asleep"
    assert {"exposureMode": "manual", "whiteBalanceMode": "manual", "torch": True} in asked


@pytest.mark.slow
@pytest.mark.parametrize("shown", ["photograph", "wall"])
def test_no_rate_without_a_pulse(app, real_data, shown):
    photograph = cv2.resize(cv2.imread(str(real_data / "portraits/m_white.jpg")), (240, 240))[..., ::-1]
    opened = app(noisy(photograph if shown == "photograph" else np.full((120, 160, 3), (190, 180, 165)), 14))
    opened.start()
    opened.until_filmed(12)
    expect(opened.advice).to_contain_text("No pulse found" if shown == "photograph" else "Face the camera")
    opened.page.evaluate(TAP_AGAIN)
    result = opened.stop()
    assert (result["status"], result["heart_rate_bpm"], opened.rates) == ("no_signal", None, [])
    expect(opened.advice).to_contain_text("No reliable pulse")
    # A wall is tried as a fingertip, whose advice is of no use to someone who chose the face.
    assert "fingertip" not in " ".join([opened.page.inner_text("#remedy"), *result["advice"]])
    assert opened.page.locator("#retry-fingertip").is_visible() == (shown == "photograph")


def test_a_refused_or_missing_camera(app, finger):
    for frames, allowed, words in ((finger.frames[:2], False, "was refused"), (None, True, "No camera was found")):
        opened = app(frames, allowed=allowed)
        opened.start()
        expect(opened.advice).to_contain_text(words)
        expect(opened.page.get_by_test_id("start")).to_be_visible()
        assert opened.rates == []


@pytest.mark.slow
def test_a_slow_phone_and_a_camera_that_stops(app, site, finger, tmp_path):
    slow = shutil.copytree(site, tmp_path / "slow")
    dawdle = 'self.addEventListener("message", () => { for (const end = Date.now() + 130; Date.now() < end; ); });'
    (slow / "lib/worker.js").write_text(dawdle + (site / "lib/worker.js").read_text())
    opened = app(finger.frames, folder=slow)
    opened.start()
    expect(opened.advice).to_contain_text("cannot keep up")
    opened.until_filmed(8)
    opened.page.evaluate("document.querySelector('video').srcObject.getTracks()[0].dispatchEvent(new Event('ended'))")
    expect(opened.advice).to_contain_text("The camera stopped. No reliable pulse")
    assert opened.result()["reason"] == "this device cannot keep up with the camera"
    assert opened.rates == []


@pytest.mark.slow
def test_the_library_without_the_page_as_the_docs_have_it(app, site, finger, tmp_path):
    for folder in ("lib", "model"):
        shutil.copytree(site / folder, tmp_path / "own/app" / folder)
    example = (ROOT / "docs/web.md").read_text().split("```js")[1].split("```")[0]
    script = example.replace("// Later:", "await new Promise((later) => (window.later = later));")
    (tmp_path / "own/app/index.html").write_text(f'<video muted></video><script type="module">{script}</script>')
    opened = app(finger.frames, folder=tmp_path / "own")
    with opened.page.expect_console_message(lambda message: message.text[0].isdigit()):
        opened.page.goto(f"{opened.host.address}app/")
    with opened.page.expect_console_message(lambda message: "schema" in message.text) as summary:
        opened.page.evaluate("setTimeout(later, 3000)")
    assert summary.value.args[0].json_value()["heart_rate_bpm"] == pytest.approx(finger.bpm, abs=5)
    refusal = "import('./lib/vitamon.js').then(({ Monitor }) => Monitor.open('absent')).catch(String)"
    assert opened.page.evaluate(refusal).endswith("/app/absent/bundle.json: cannot be fetched (404)")


@pytest.mark.slow
def test_from_a_recording_to_a_personal_model_in_the_page(app, site, cli, tmp_path):
    person = film_face(tmp_path / "person.mp4", 27, fps=30)
    packets = [[time_s, [*packet]] for time_s, packet in strap_packets(person.beats_s - 0.2, delay_s=0.3)]
    opened = app(person.frames, f"({STRAP})({json.dumps(packets)})")
    page = opened.page
    assert page.locator("#length").input_value() == "60"
    page.evaluate("document.getElementById('length').options[0].value = 25")
    page.get_by_label("Record a study").check()
    expect(page.locator("#study")).to_contain_text("will hold the person\N{RIGHT SINGLE QUOTATION MARK}s face")
    page.get_by_role("button", name="Connect a chest strap").dblclick()
    expect(page.locator("#study")).to_contain_text("Test strap: connected")
    expect(page.locator("footer")).to_contain_text("Works offline")  # or the film would begin before the model
    opened.start()
    result = opened.result()  # It ends by itself.
    assert result["duration_s"] >= 25 and result["heart_rate_bpm"] == pytest.approx(person.bpm, abs=3)
    sent = sum(len(packet) // 2 - 1 for _, packet in packets)
    assert sent - 6 < int(page.locator("#recordings").inner_text().split("It has ")[1].split()[0]) <= sent
    expect(page.locator("#strap-status")).to_have_text("Test strap is sending nothing")
    opened.start()  # which must not lose the recording
    page.reload()
    saved = page.locator("#recordings li", has_not_text="cut off").get_by_role("button", name="Save the recording")
    shutil.copy(opened.downloaded(saved).path(), tmp_path / "me.vitamon")
    assert [beat.time_s for beat in measure(tmp_path / "me.vitamon").beats] == pytest.approx(
        [beat["time_s"] for beat in result["beats"]], abs=0.005
    )

    (tmp_path / "study.csv").write_text("subject,input,reference\nme,me.vitamon,me.vitamon\n")
    study = ("data=manifest", "data.path=study.csv", "workers=1")
    assert cli("check", *study, "output_dir=checked").status == 0
    (checked,) = csv.DictReader((tmp_path / "checked/check.csv").read_text().splitlines())
    assert (checked["used"], checked["reference_kind"]) == ("True", "intervals")
    assert float(checked["beats_agreeing"]) > 0.7
    brief = ("model.schedule.steps=6", "model.schedule.batch_size=4", "model.calibration_traces=0")
    assert cli("train", "model=vitamon_lite", "protocol=person", *study, *brief, "output_dir=mine").status == 0
    assert metrics_of(tmp_path / "mine")["overall"]["coverage"] > 0.4
    build_site(tmp_path / "personal", tmp_path / "mine/model")
    graphs = [(folder / "model/vitamon-lite.onnx").read_bytes() for folder in (tmp_path / "personal", site)]
    assert graphs[0] != graphs[1]

    opened = app(person.frames, folder=tmp_path / "personal")
    expect(opened.page.locator("footer")).to_contain_text("Model: mine/model")
    opened.start()
    opened.until(9)
    assert opened.rates[-1] == pytest.approx(person.bpm, abs=5)
