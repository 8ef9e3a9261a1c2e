import json

import numpy as np
import onnxruntime
import pytest

from tests.support import needs, slow, write_study
from vitamon import Monitor, VitamonError, measure
from vitamon.benchmark.traces import scored
from vitamon.cli import export as export_command
from vitamon.data.prepare import prepare_study
from vitamon.data.prepared import Settings
from vitamon.export import bundle
from vitamon.export.decoder import Decoder, write_decoder
from vitamon.export.tflite_graph import tflite_available
from vitamon.io.manifest import read_manifest
from vitamon.methods.registry import load_method
from vitamon.scoring.summary import averages
from vitamon.vision.extract import load_clip
from vitamon.weights import shipped_folder

pytestmark = pytest.mark.usefixtures("no_pictures")

RUNTIMES = ("onnx", "tflite")
SHIPPED = shipped_folder("vitamon-lite")


def exported(cli, tmp_path, *settings):
    """A bundle whose graphs have been run on their test vectors by the runtimes alone, without our code."""
    needs(tflite_available(), "the extra `tflite`")
    from ai_edge_litert.interpreter import Interpreter

    folder = tmp_path / "bundle"
    result = cli("export", *settings, f"output_dir={folder}")
    assert result.status == 0, result.err
    for graph in json.loads((folder / "bundle.json").read_text())["graphs"]:
        vectors = np.load(folder / graph["test_vectors"])
        inputs = [vectors["input"], *(vectors[item["name"]] for item in graph["inputs"][1:])]
        assert [list(x.shape) for x in inputs] == [item["shape"] for item in graph["inputs"]]
        session = onnxruntime.InferenceSession(folder / graph["onnx"])
        from_onnx = session.run(None, {item["name"]: x for item, x in zip(graph["inputs"], inputs, strict=True)})[0]
        runner = Interpreter(str(folder / graph["tflite"])).get_signature_runner()
        from_litert = runner(**{f"args_{index}": x for index, x in enumerate(inputs)})["output_0"]
        for output in (from_onnx, from_litert):
            np.testing.assert_allclose(output, vectors["output"], atol=1e-4, rtol=0)
    return folder


def beat_times(path, **options):
    return np.array([beat.time_s for beat in measure(path, **options).beats])


def assert_same_beats(path, folder, **options):
    expected = beat_times(path, **options)
    assert len(expected) > 5
    for runtime in RUNTIMES:
        np.testing.assert_allclose(beat_times(path, model=folder, runtime=runtime), expected, atol=0.001, rtol=0)


@pytest.mark.slow
def test_lite(cli, tmp_path, real_data):
    folder = exported(cli, tmp_path, "model=vitamon-lite")
    assert sum(file.stat().st_size for file in folder.iterdir()) < 1.1e6
    for recording in ("face/still_10s.mp4", "fingertip/welltory/08/PPG.csv"):
        assert_same_beats(real_data / recording, folder)
    vectors = np.load(folder / "pipeline_vectors.npz")
    assert vectors["regions"].shape == (len(vectors["time_s"]), 16, 3)
    assert 60 / np.diff(vectors["beat_time_s"]).mean() == pytest.approx(72, abs=4)
    (folder / "vitamon-lite.onnx").unlink()
    assert cli("measure", real_data / "face/still_10s.mp4", "--model", folder).status == 0


@pytest.mark.slow
def test_streaming_and_quantised_lite(cli, tmp_path, real_data):
    folder = exported(cli, tmp_path, "streaming=true", "quantize=true")
    assert max((folder / f"vitamon-lite.{runtime}").stat().st_size for runtime in RUNTIMES) < 250_000
    items = prepare_study(read_manifest(real_data / "fingertip/welltory/manifest.csv", []), Settings(workers=1)).used
    full = averages(scored(load_method("vitamon-lite"), items))
    for runtime in RUNTIMES:
        small = averages(scored(load_method("vitamon-lite", folder, runtime), items))
        assert small["ibi_mae_ms"] <= full["ibi_mae_ms"] + 1
        assert small["coverage"] >= full["coverage"] - 0.01
    clip, monitor = load_clip(items[0].recording.input), Monitor(model=folder, runtime="tflite")
    readings = [*map(monitor.push, clip.colour(), clip.time_s), monitor.finish()]
    live_s = [beat.time_s for reading in readings for beat in reading.beats]
    first_pass = load_method("vitamon-lite", folder, second_pass=False).estimate(clip)
    np.testing.assert_allclose(live_s, first_pass.beats.time_s, atol=0.005)


@pytest.mark.slow
def test_vitamon(cli, tmp_path, real_data):
    assert_same_beats(real_data / "face/still_10s.mp4", exported(cli, tmp_path, "model=vitamon"), method="vitamon")


@pytest.mark.slow
def test_quantised_vitamon(cli, tmp_path, face):
    folder = exported(cli, tmp_path, "model=vitamon", "quantize=true")
    assert (folder / "phase1.tflite").stat().st_size < 700_000
    np.testing.assert_allclose(
        beat_times(face.path, model=folder, runtime="tflite"), beat_times(face.path, method="vitamon"), atol=0.005
    )


@pytest.mark.parametrize("model", [*slow("ica_knn"), "ica_linear"])
def test_trained_ica_heads(cli, tmp_path, model):
    cli(
        "train",
        f"model={model}",
        "data=manifest",
        f"data.path={write_study(tmp_path, 4, seconds=40)}",
        "output_dir=run",
    )
    folder = exported(cli, tmp_path, f"model={model}", "model_dir=run/model")
    expected = measure(tmp_path / "p1_0.csv", model=tmp_path / "run/model").heart_rate_bpm
    assert [measure(tmp_path / "p1_0.csv", model=folder, runtime=r).heart_rate_bpm for r in RUNTIMES] == pytest.approx(
        [expected] * 2, abs=0.02
    )


def test_eight_bit_weights_are_smaller_and_find_the_same_beats(cli, tmp_path, face):
    assert cli("export", "formats=[onnx]", "quantize=true", "output_dir=bundle").status == 0
    size, full_size = ((folder / "vitamon-lite.onnx").stat().st_size for folder in (tmp_path / "bundle", SHIPPED))
    assert size < 0.6 * full_size
    np.testing.assert_allclose(beat_times(face.path, model=tmp_path / "bundle"), beat_times(face.path), atol=0.005)


def test_a_decoder_that_differs_from_numpy_is_refused(tmp_path):
    def scaled(x):
        return x * (2.0 if isinstance(x, np.ndarray) else 2.1)

    with pytest.raises(VitamonError, match="differs from NumPy"):
        write_decoder(Decoder("scaled", scaled, {"x": ("n",)}, (np.ones(3),), {}), tmp_path)


@pytest.mark.slow
def test_a_wrong_graph_is_never_written(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(
        bundle, "_torch_outputs", lambda spec, right=bundle._torch_outputs: [x + 0.001 for x in right(spec)]
    )
    assert cli("export", "formats=[onnx]", "output_dir=bundle").refused("differs from torch")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_without_the_extra_it_says_what_to_install(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(export_command, "tflite_available", lambda: False)
    assert cli("export", "formats=[tflite]").refused(".[tflite]")
    assert ".[tflite]" in cli("export", "output_dir=bundle").err
    assert json.loads((tmp_path / "bundle/bundle.json").read_text())["graphs"][0]["tflite"] is None
    assert cli("export", "output_dir=bundle").refused("not empty")
