"""The figures in docs/results.md that rest on real recordings."""

import av
import numpy as np
import pytest

from tests.support import goal, metrics_of, slow
from vitamon import measure
from vitamon.benchmark.recoded import with_recoded
from vitamon.benchmark.spectra import key_frame_rhythm
from vitamon.benchmark.traces import scored
from vitamon.data.prepare import prepare_study
from vitamon.data.prepared import Settings
from vitamon.io.manifest import read_manifest
from vitamon.methods.registry import load_method
from vitamon.signal.beats import mean_rate_bpm
from vitamon.simulator.pulse_records import read_pulse_record
from vitamon.vision.extract import load_clip


def evaluated(cli, tmp_path, real_data, study, *settings):
    manifest = real_data / "fingertip" / study / "manifest.csv"
    assert (
        cli("evaluate", "data=manifest", f"data.path={manifest}", "retrain=false", "output_dir=run", *settings).status
        == 0
    )
    metrics = metrics_of(tmp_path / "run")
    assert (metrics["simulated"], metrics["left_out"], metrics["overall"]["measured"]) == (False, [], 1)
    return metrics["overall"]


@pytest.mark.slow
def test_lite_on_fingertips(cli, tmp_path, real_data):
    overall = evaluated(cli, tmp_path, real_data, "welltory", "method=vitamon-lite")
    assert overall["ibi_mae_ms"] <= 8.2
    assert overall["coverage"] >= 0.98
    assert overall["wrong"] <= 0.01
    assert overall["rmssd_median_error_ms"] <= 6
    assert overall["recordings_with_hrv"] >= 8


@pytest.mark.slow
@pytest.mark.parametrize("study", ["welltory", "oximetry"])
@pytest.mark.parametrize(("gaps", "limit"), [("false", 0.0366), ("true", 0.0539)])
def test_bayesheart(cli, tmp_path, real_data, study, gaps, limit):
    assert (
        evaluated(cli, tmp_path, real_data, study, "method=bayesheart", f"intermittent={gaps}")["mean_error_rate"]
        <= limit
    )


@pytest.mark.slow
@pytest.mark.parametrize("study", ["welltory", "oximetry"])
def test_cardiowatch(cli, tmp_path, real_data, study):
    assert evaluated(cli, tmp_path, real_data, study, "method=cardiowatch")["within_4_bpm"] >= 0.9


@pytest.mark.parametrize("method", ["vitamon-lite", "vitamon", "pos", "ica", "heart-rate-spy"])
def test_the_still_face(real_data, method):
    assert measure(real_data / "face/still_10s.mp4", method=method).heart_rate_bpm == pytest.approx(53, abs=3)


@pytest.mark.slow
def test_the_webcam_face_however_it_was_compressed(real_data):
    items = prepare_study(read_manifest(real_data / "face/webcam/manifest.csv", []), Settings(workers=1)).used
    rows = {row["condition"]: row for row in scored(load_method("vitamon-lite"), with_recoded(items))}
    for name in ("lossless", "h264", "half the frames", "CRF 12", "CRF 18"):
        assert rows[name]["hr_bpm"] == pytest.approx(71.1, abs=2), name
    assert rows["CRF 23"]["hr_bpm"] in (None, pytest.approx(71.1, abs=3))
    best = rows["lossless"]
    assert (best["ibi_mae_ms"] <= 38, best["coverage"] >= 0.8, best["wrong"] <= 0.1) == (True, True, True)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["vitamon-lite", "vitamon"])
def test_the_webcam_face_beats_the_metronome(real_data, method):
    lossless = read_manifest(real_data / "face/webcam/manifest.csv", [])[:1]
    (row,) = scored(load_method(method), prepare_study(lossless, Settings(workers=1)).used)
    assert row["hr_bpm"] == pytest.approx(71.1, abs=1)
    assert (row["ibi_mae_ms"] < row["metronome_mae_ms"], row["coverage"] >= 0.8) == (True, True)


@pytest.mark.slow
@goal("it refuses the recorder's compressed file")
def test_vitamon_reads_the_compressed_webcam_face(real_data):
    assert measure(real_data / "face/webcam/h264.avi", method="vitamon").heart_rate_bpm == pytest.approx(71.1, abs=3)


@pytest.mark.parametrize(
    ("name", "options", "bpm"),
    [
        ("clean_face", {}, 82.6),
        ("orange_finger", {}, 82.6),
        ("barred_finger", {}, 82.6),
        ("cheek_only", {"source": "skin"}, 82.6),
        ("two_people", {"region": (176, 0, 176, 176)}, 105.0),
        ("says_20fps_is_30", {"force_fps": 30}, 82.6),
        ("slow_motion", {}, 82.6),
    ],
)
def test_videos_made_elsewhere(real_data, name, options, bpm):
    assert measure(real_data / f"faults/{name}.mp4", **options).heart_rate_bpm == pytest.approx(bpm, abs=1)


def test_a_roughly_timed_beat_is_not_called_premature(real_data):
    result = measure(real_data / "face/webcam/h264.avi")
    assert (len(result.beats) > 10, result.premature_beats, result.warnings) == (True, 0, ())


def test_traces_and_a_mirror_made_elsewhere(real_data):
    assert measure(real_data / "faults/mirrored.mov").heart_rate_bpm == pytest.approx(82.6, abs=1)
    assert measure(real_data / "faults/one_channel_rising.csv").heart_rate_bpm == pytest.approx(79.2, abs=1)
    early = measure(real_data / "faults/three_premature_beats.csv")
    assert (early.premature_beats, early.hrv.rmssd_ms) == (3, pytest.approx(36.8, rel=0.1))


@pytest.mark.slow
def test_two_alike_people_are_not_pooled_and_a_wall_has_no_beats(cli, real_data):
    changing = measure(real_data / "faults/person_changes_at_10s.mp4")
    assert "the person changes at 10.0 s" in changing.warnings[0]
    assert len({beat.time_s < 10 for beat in changing.beats}) == 1
    *lines, _ = cli("live", real_data / "faults/face_leaves_at_12s.mp4", "--fast", "--json").objects
    assert {line["status"] for line in lines if line["time_s"] > 12.1} == {"no_signal"}
    assert 10 < max(beat["time_s"] for line in lines for beat in line["beats"]) < 12


@pytest.mark.slow
def test_the_uneven_faces_60_a_minute_are_its_key_frames(real_data):
    video = real_data / "face/uneven_31s.mp4"
    rhythm = key_frame_rhythm(load_clip(video))
    assert rhythm["pos_bpm"] == pytest.approx(rhythm["key_frames_a_minute"], abs=0.3)
    assert rhythm["without_key_frames"] > 70
    assert measure(video).heart_rate_bpm == pytest.approx(rhythm["without_key_frames"], abs=2)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["still_10s", "uneven_31s"])
def test_stored_sideways_as_by_a_phone(tmp_path, real_data, name):
    """Losslessly, so that the very same colours must come out."""
    video = real_data / f"face/{name}.mp4"
    with av.open(str(video)) as source, av.open(str(tmp_path / "a.mp4"), "w") as target:
        upright = source.streams.video[0]
        stream = target.add_stream(
            "libx264", options={"qp": "0", "preset": "ultrafast", "x264-params": "keyint=9999:scenecut=0"}
        )
        stream.width, stream.height, stream.codec_context.time_base = upright.height, upright.width, upright.time_base
        stream.set_display_rotation(-90)
        for frame in source.decode(upright):
            luma, *chroma = np.split(frame.to_ndarray().ravel(), np.array([4, 5]) * frame.width * frame.height // 4)
            planes = [luma.reshape(frame.height, -1), *(plane.reshape(frame.height // 2, -1) for plane in chroma)]
            turned = np.concatenate([np.rot90(plane).ravel() for plane in planes]).reshape(-1, frame.height)
            sideways = av.VideoFrame.from_ndarray(turned, format="yuv420p")
            sideways.pts, sideways.time_base = frame.pts, frame.time_base
            sideways.pict_type = av.video.frame.PictureType.I if frame.key_frame else av.video.frame.PictureType.P
            target.mux(stream.encode(sideways))
        target.mux(stream.encode())
    np.testing.assert_allclose(load_clip(tmp_path / "a.mp4").regions, load_clip(video).regions, atol=1e-3)
    assert measure(tmp_path / "a.mp4").heart_rate_bpm == measure(video).heart_rate_bpm > 0


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        *slow(("black.mp4", "too dark")),
        ("no_face.mp4", "no face"),
        ("short_2s.mp4", "too short"),
        *slow(("face_noface.mov", "no face")),
    ],
)
def test_videos_without_a_readable_face(cli, real_data, name, reason):
    result = cli("measure", real_data / "face" / name, "--json")
    (found,) = result.objects
    assert (result.status, found["status"], found["heart_rate_bpm"]) == (3, "no_signal", None)
    assert reason in found["reason"]


@pytest.mark.slow
def test_a_small_face_in_a_large_frame_is_found(real_data):
    assert load_clip(real_data / "face/large_50fps.mp4").visible.all()


# Training never read the first seven. The last opens with 13 s of a fast rhythm that is no pulse.
@pytest.mark.slow
@pytest.mark.parametrize("record", ["03", "07", "09", "15", "19", "23", "27", "29"])
def test_real_skin_in_green_alone_has_the_rate_that_all_its_channels_show(tmp_path, real_data, record):
    path = real_data / f"skin/{record}.csv"
    rows = [line.split(",")[:2] for line in path.read_text().splitlines()]
    (tmp_path / "green.csv").write_text("\n".join(map(",".join, rows)))
    labelled_bpm = mean_rate_bpm(read_pulse_record(path).beats.interval_ms)
    assert measure(tmp_path / "green.csv").heart_rate_bpm == pytest.approx(labelled_bpm, abs=1)
