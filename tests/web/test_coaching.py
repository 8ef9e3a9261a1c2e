"""What the person is told, and when."""

import re
from itertools import groupby

import av
import cv2
import numpy as np
import pytest
from playwright.sync_api import expect

from tests.other_simulator import cartoon
from tests.support import colour_trace
from tests.web.pages import tab
from vitamon.report.session import Session

JARGON = re.compile(r"RMSSD|SDNN|LF|HF|JSON|CSV|[Mm]odel|error|90 %|stress score")
NOTE_RANGES = """() => {
  const [range, bar] = ["rmssd-range", "rmssd-span"].map((id) => document.getElementById(id));
  window.ranges = [];
  new MutationObserver(() => range.textContent && ranges.push([range.textContent, parseFloat(bar.style.width)]))
    .observe(range, { childList: true });
}"""


def filmed(picture, gains=1.0, frames=45):
    rng = np.random.default_rng(0)
    pictures = picture * np.broadcast_to(gains, frames)[:, None, None, None]
    return (pictures + rng.normal(0, 1, pictures.shape)).clip(0, 255).astype(np.uint8)


def test_light_distance_backlight_flicker_and_a_face_for_a_fingertip_are_named(library):
    face, time_s = cv2.resize(cartoon()[0], (128, 96), interpolation=cv2.INTER_AREA), np.arange(45) / 30
    wall = (np.abs(face - face[0, 0]).max(axis=2) < 8)[..., None]
    far = cv2.copyMakeBorder(face, 72, 72, 56, 56, cv2.BORDER_REPLICATE)
    swaying = np.array([np.roll(face, round(9 * np.sin(6 * at_s)), axis=1) for at_s in time_s])
    scenes = [
        (None, "auto", filmed(face)),
        (None, "auto", filmed(np.where(wall, 200, 0.42 * face))),  # dark skin in good light
        ("dim", "auto", filmed(face, 0.3)),
        ("backlit", "auto", filmed(np.where(wall, 255, 0.42 * face))),
        ("backlit", "auto", filmed(np.where(wall, 255, 0.03 * face))),
        ("far", "auto", filmed(far)),
        ("flicker", "auto", filmed(face, 1 + 0.04 * np.sin(2 * np.pi * 100 * time_s))),
        ("moving", "auto", filmed(swaying)),
        ("face", "fingertip", filmed(face)),
        (
            "uncovered",
            "fingertip",
            filmed(np.kron(np.indices((6, 8)).sum(axis=0) % 2, np.ones((16, 16)))[..., None] * [150, 150, 150] + 40),
        ),
        (None, "fingertip", filmed(np.full_like(face, (200, 40, 15)))),
    ]
    found = library("session", *(library.case(frames, time_s, source=source) for _, source, frames in scenes))
    assert [one["fault"] for one in found] == [fault for fault, *_ in scenes]


@pytest.mark.slow
def test_a_face_with_a_strong_pulse_is_no_fingertip(library, face):
    found = library.session(face.frames, face.time_s, source="fingertip")
    assert {(one["source"], one["heart_rate_bpm"]) for one in found["readings"]} == {(None, None)}
    assert '"status": "no_signal"' in found["files"]["json"]


def test_a_glance_over_skipped_frames_is_not_another_person(library, real_data):
    with av.open(str(real_data / "face/webcam/lossless.mkv")) as video:
        frames = [frame.to_ndarray(format="rgb24") for frame, _ in zip(video.decode(video=0), range(140), strict=False)]
    other = cv2.resize(cv2.imread(str(real_data / "portraits/m_white.jpg")), frames[0].shape[1::-1])[..., ::-1]

    def case(numbers, later=None, pause_s=0.0):
        shown = [frames[number] if later is None or number < 120 else later for number in numbers]
        padded = (cv2.copyMakeBorder(rgb, 80, 80, 168, 168, cv2.BORDER_CONSTANT, value=(128,) * 3) for rgb in shown)
        stored = library.stored([av.VideoFrame.from_ndarray(rgb, "rgb24").reformat(format="yuv420p") for rgb in padded])
        return [stored, numbers / 30 + pause_s * (numbers >= 120)]

    cases = [case(np.r_[60:110, 122:130]), case(np.r_[110:112, 127:135]), case(np.r_[110:124], other, 3)]
    assert library("people", *cases) == [1, 1, 2]


@pytest.mark.slow
def test_hrv_narrows_and_the_result_is_pythons_in_plain_words(browser, fast_site):
    _, rgb, _ = colour_trace(60.1, source="face", bpm=66)
    rgb = (rgb + np.random.default_rng(0).normal(0, 0.1, rgb.shape)).astype(np.float32)
    monitor = Session()
    readings = [monitor.push(colour, at_s) for colour, at_s in zip(rgb[:1801], np.arange(1801) / 30, strict=True)]
    monitor.finish()
    expected = monitor.result("", [])[0]
    with tab(browser, fast_site) as app:
        page = app.page
        assert not JARGON.search(page.inner_text("body"))
        page.evaluate(NOTE_RANGES)
        app.start()
        app.play(rgb[:300])
        expect(app.advice).to_contain_text("Timing your beats")
        expect(page.get_by_test_id("rmssd-lacking")).to_have_text("Needs more beats")
        app.play(rgb[300:])
        expect(app.advice).to_have_text("Measured over 60 s")
        texts, widths = zip(*page.evaluate("ranges"), strict=True)
        ends = [one.hrv_range["rmssd_ms"] for one in (*readings, expected) if "rmssd_ms" in one.hrv_range]
        assert [*texts] == [text for text, _ in groupby(f"Likely {low:.0f} to {high:.0f} ms" for low, high in ends)]
        assert widths[-1] < 0.7 * widths[0]
        expect(page.get_by_test_id("rmssd")).to_have_text(f"{expected.hrv.rmssd_ms:.0f}")
        # The made-up rhythm swings by 1.3 radians a beat.
        assert expected.breathing_per_min == pytest.approx(66 * 1.3 / (2 * np.pi), abs=1)
        expect(page.get_by_test_id("breathing")).to_contain_text(f"{expected.breathing_per_min:.0f} breaths a minute")
        assert not JARGON.search(page.inner_text("body"))
        sdnn = "90 % range: {:.0f} to {:.0f}".format(*app.result()["hrv_range"]["sdnn_ms"])
        expect(page.locator("#features div", has_text="SDNN")).to_contain_text(sdnn)


@pytest.mark.slow
def test_the_clock_waits_for_the_light_and_a_weak_face_is_offered_the_fingertip(browser, fast_site):
    clear = colour_trace(30, source="face")[1]
    faint = clear[0] + np.random.default_rng(0).normal(0, 0.3, clear.shape)
    with tab(browser, fast_site, "window.fault = 'dim'") as app:
        page, clock = app.page, app.page.locator("#remaining")
        app.start()
        app.play(clear[:150])
        expect(app.advice).to_have_text("Too dim: put more light on your face")
        expect(clock).to_have_text("Getting ready")
        page.evaluate("fault = null")
        app.play(faint[:150])
        expect(clock).to_have_text("0:59")
        assert page.evaluate("readings.length") < 60  # What was filmed in the dark is no part of it.
        app.play(faint[150:480])
        expect(app.advice).to_have_text("No pulse found yet: try brighter light on your face")
        assert page.locator("#use-fingertip").is_hidden()
        app.play(faint[480:570])
        page.evaluate("fault = 'uncovered'")
        app.press("Use fingertip")
        expect(page.locator("body")).to_have_attribute("data-mode", "fingertip")
        app.play(colour_trace(2)[1])
        expect(app.advice).to_contain_text("The lens is not covered")
        assert page.locator("#anyway").is_hidden()
        app.stop()

        # A rule of thumb may be wrong, so it gives way: when it is told to, and else after 15 s.
        app.choose("Face")
        page.evaluate("fault = 'flicker'")
        for frames, tap in ((45, True), (465, False)):
            app.start()
            app.play(clear[:frames])
            if tap:
                app.press("Start anyway")
                app.play(clear[:9])
            expect(clock).to_have_text("1:00")
            app.stop()
