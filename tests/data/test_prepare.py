from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import numpy as np
import pytest

from tests.support import colour_trace, write_columns, write_study
from vitamon.data.cache import Cache
from vitamon.data.prepare import prepare, prepare_study
from vitamon.data.prepared import Settings
from vitamon.io.manifest import read_manifest
from vitamon.io.references import read_reference
from vitamon.records import Recording
from vitamon.simulator.study import Cohort
from vitamon.simulator.study import write_study as simulate


def test_the_cache_is_keyed_by_content(tmp_path):
    cache, built = Cache(tmp_path / "cache"), []
    for name, content in (("a", "same"), ("b", "same"), ("a", "else")):
        (tmp_path / name).write_text(content)
        _, arrays = cache.get(
            "kind", cache.content_key(tmp_path / name), lambda: built.append(1) or ({}, {"x": np.ones(10**6)})
        )
    assert len(built) == 2
    assert arrays["x"].sum() == 10**6


def test_a_damaged_entry_is_built_again(tmp_path):
    def build():
        return {}, {"x": np.arange(100)}

    Cache(tmp_path).get("kind", "key", build)
    file = tmp_path / "kind/key/x.npy"
    file.write_bytes(file.read_bytes()[:200])
    assert Cache(tmp_path).get("kind", "key", build)[1]["x"].sum() == 4950


def test_two_runs_can_build_one_entry_at_once(tmp_path):
    both_building = Barrier(2, timeout=60)

    def build():
        both_building.wait()
        return {"n": 1}, {"x": np.arange(5)}

    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(lambda _: Cache(tmp_path).get("kind", "key", build), range(2)))
    assert [arrays["x"].sum() for _, arrays in results] == [10, 10]
    assert [entry.name for entry in (tmp_path / "kind").iterdir()] == ["key"]


def test_every_row_is_used_or_left_out_with_its_reason(tmp_path):
    manifest = write_study(tmp_path, people=2)
    (tmp_path / "copy.csv").write_bytes((tmp_path / "p0_0.csv").read_bytes())
    (tmp_path / "broken.mp4").write_text("not a video")
    rows = ["x,0,a,gone.mp4,p0_0_beats.csv", "x,1,a,broken.mp4,p0_0_beats.csv", "x,2,a,copy.csv,p0_0_beats.csv"]
    manifest.write_text("\n".join([manifest.read_text(), *rows]))
    study = prepare_study(read_manifest(manifest, []), Settings(workers=1))
    assert [item.subject for item in study.used] == ["000", "001"]
    for left, cause in zip(study.left_out, ["no such file", "not a video", "same content"], strict=True):
        assert cause in left.reason


@pytest.mark.parametrize(
    ("trace_start_s", "beats_start_s", "offset_s"), [(0, -2.5, 2.5), (1.7e9, 1.7e9, 0), (50, 50, 0), (1.7e9, 0, 0)]
)
def test_a_stated_offset_and_a_shared_clock(tmp_path, trace_start_s, beats_start_s, offset_s):
    time_s, rgb, beats_s = colour_trace()
    trace = write_columns(tmp_path / "a.csv", "time,R,G,B", time_s + trace_start_s, rgb)
    beats = write_columns(tmp_path / "b.csv", "beat_s", beats_s - 0.2 + beats_start_s)
    item = prepare(Recording("a", trace, beats, offset_s=offset_s), Settings())
    np.testing.assert_allclose(item.beats.time_s[1:9] + item.pulse_lag_s, beats_s[1:9], atol=0.03)
    assert item.notes == ()


def test_a_wrong_offset_is_noticed(tmp_path):
    time_s, rgb, beats_s = colour_trace(60)
    files = (
        write_columns(tmp_path / "a.csv", "time,R,G,B", time_s, rgb),
        write_columns(tmp_path / "b.csv", "beat_s", beats_s - 2.2),
    )
    assert "consider offset_s=auto" in prepare(Recording("a", *files), Settings()).notes[0]


@pytest.mark.slow
def test_an_ecg_on_a_wrong_clock_is_put_on_the_videos(tmp_path):
    cohort = Cohort(1, ["finger-steady"], duration_s=60, clock_error_s=2, camera={"width": 64, "height": 64})
    (row,) = read_manifest(simulate(cohort, tmp_path, 1), [])
    item = prepare(row, Settings())
    true_s = read_reference(next(tmp_path.glob("*_beats.csv"))).time_s
    errors_s = item.beats.time_s - true_s[np.abs(item.beats.time_s[:, None] - true_s).argmin(axis=1)]
    assert abs(item.placement.offset_s) > 0.9
    assert np.ptp(errors_s) < 0.02
    assert abs(errors_s.mean()) < 0.1
