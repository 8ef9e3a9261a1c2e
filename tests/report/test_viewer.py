"""A recording's report in a real browser."""

import json
import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import vitamon
from tests.support import needs, rhythm, write_columns, write_trace
from vitamon.benchmark.browser import find_chromium

PLOT_LEFT_PX, PLOT_RIGHT_PX = 52, 14


@pytest.fixture
def page():
    needs(find_chromium(), "Chromium")
    with sync_playwright() as driver, driver.chromium.launch(executable_path=find_chromium()) as browser:
        page, faults = browser.new_context(offline=True, viewport={"width": 1200, "height": 1400}).new_page(), []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: faults.append(message.text))
        yield page
        assert faults == []


def show(page, report):
    page.goto(report.as_uri())
    page.wait_for_selector("body[data-drawn]")


def view_s(page):
    return [float(end) for end in page.get_attribute("#timeline", "data-view").split()]


def use(page, tool, *times_s, chart="#signal"):
    """A click at one time, or a drag between two."""
    page.check(f"[name=tool][value={tool}]")
    box = page.locator(chart).bounding_box()
    across = np.interp(times_s, view_s(page), [box["x"] + PLOT_LEFT_PX, box["x"] + box["width"] - PLOT_RIGHT_PX])
    page.mouse.move(across[0], box["y"] + 80)
    page.mouse.down()
    page.mouse.move(across[-1], box["y"] + 80, steps=2)
    page.mouse.up()


def save(page, folder):
    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(folder / download.value.suggested_filename)
    return folder / download.value.suggested_filename


@pytest.mark.slow
def test_edits_made_in_the_page_are_applied_by_measure_and_study(page, cli, tmp_path):
    trace = tmp_path / "lab/P01.csv"
    write_trace(trace, seconds=70)
    original, before = trace.read_bytes(), cli("measure", trace, "--json", "--out", "out").objects[0]
    assert vitamon.study("lab", out="study").rows[0]["beats"] == len(before["beats"])
    beats_s = np.array([beat["time_s"] for beat in before["beats"]])
    show(page, tmp_path / "out/P01.html")
    use(page, "reject", 20, 26)
    use(page, "remove", beats_s[3])
    use(page, "move", beats_s[8], beats_s[8] + 0.2)
    use(page, "add", beats_s[12])
    assert "there already" in page.inner_text("#hint")
    use(page, "add", beats_s[12] + 0.4)
    use(page, "remove", beats_s[15])
    page.click("#undo")
    assert save(page, trace.parent).name == "P01.edits.json"

    result = cli("measure", trace, "--out", "again")
    assert "1 stretch(es) rejected, 1 beat(s) added, 1 beat(s) moved, 1 beat(s) removed" in result.out
    expected_s = np.sort(np.r_[np.delete(beats_s, [3, 8]), beats_s[8] + 0.2, beats_s[12] + 0.4])
    expected_s = expected_s[(expected_s < 20) | (expected_s > 26)]
    assert [beat.time_s for beat in vitamon.measure(trace).beats] == pytest.approx(expected_s, abs=0.04)
    (row,) = vitamon.study("lab", out="study").rows
    assert (row["beats"], row["edits"]) == (len(expected_s), 4)
    assert (trace.read_bytes(), len(vitamon.measure(trace, edits=False).beats)) == (original, len(beats_s))

    # The next report goes on from those edits, and can take one back.
    show(page, tmp_path / "again/P01.html")
    page.locator("#edits li", has_text="Rejected").get_by_text("Take back").click()
    saved = json.loads(save(page, trace.parent).read_text())
    assert [edit["action"] for edit in saved["edits"]] == ["remove", "move", "add"]


@pytest.mark.slow
def test_all_of_a_long_list_can_be_seen_and_its_missed_beat_found(page, cli, tmp_path):
    beats_s = rhythm(3600)
    beats_s -= beats_s[0]
    write_columns(tmp_path / "beats.csv", "beat_s", np.delete(beats_s, 3000))
    cli("measure", "beats.csv", "--out", "out")
    show(page, tmp_path / "out/beats.html")
    assert view_s(page) == pytest.approx([0, beats_s[-1]], abs=0.01)
    page.click("#next-doubt")
    assert view_s(page)[0] < beats_s[3000] < view_s(page)[1] < view_s(page)[0] + 15
    use(page, "add", beats_s[3000], chart="#intervals")
    (tmp_path / "Downloads").mkdir()
    save(page, tmp_path / "Downloads")
    mended = vitamon.measure("beats.csv", edits="Downloads").beats
    assert [beat.interval_ms for beat in mended[1:]] == pytest.approx(1000 * np.diff(beats_s), abs=15)


def test_zooming_and_a_hostile_name(page, cli, tmp_path, face):
    video = shutil.copy(face.path, tmp_path / "<!--<script>.mp4")
    assert "holds pictures of the person's face" in cli("measure", video, "--out", "out").err
    show(page, next(tmp_path.glob("out/*.html")))
    assert "holds pictures of the person's face" in page.inner_text("body")
    whole_s = view_s(page)
    page.click("#zoom-in")
    page.keyboard.press("ArrowRight")
    assert view_s(page) == pytest.approx([whole_s[1] / 2, whole_s[1]])
    assert "pictures" not in cli("measure", video, "--out", "plain", "--no-faces").err
    assert "data:image" not in next(tmp_path.glob("plain/*.html")).read_text()
