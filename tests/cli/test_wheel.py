"""The built wheel holds all that the commands need, away from the checkout."""

import csv
import json
import os
import subprocess
import sys
import sysconfig
import venv

import pytest

from tests.support import ROOT, write_trace


@pytest.mark.slow
def test_every_command_runs_from_the_wheel(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    # An environment of its own that borrows the libraries. A path added this way has its own .pth files
    # ignored, so the checkout's editable install is out of sight.
    home = tmp_path / "env"
    venv.create(home, symlinks=True)
    install = ["--python", home / "bin/python", "install", "--quiet", "--no-deps", "--no-index"]
    subprocess.run([sys.executable, "-m", "pip", *install, next(tmp_path.glob("*.whl"))], check=True)
    (next(home.glob("lib/*/site-packages")) / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def run(program, *arguments):
        return subprocess.run(
            [home / "bin" / program, *arguments], cwd=tmp_path, env=env, stdout=subprocess.PIPE, text=True, check=True
        ).stdout

    assert run("python", "-c", "import vitamon; print(vitamon.__file__)").startswith(str(home))
    run(
        "vitamon",
        "train",
        "experiment=smoke",
        "model=vitamon_lite",
        "model.calibration_traces=0",
        "workers=1",
        "output_dir=run",
    )
    run("vitamon", "evaluate", "experiment=smoke", "method=vitamon", "retrain=false", "output_dir=scored")
    run("vitamon", "export", "model_dir=run/model", "formats=[onnx]", "output_dir=bundle")
    row = json.loads((tmp_path / "scored/metrics.json").read_text())["recordings"][0]
    found = json.loads(run("vitamon", "measure", row["input"], "--model", "bundle", "--json"))
    assert abs(found["heart_rate_bpm"] - row["reference_hr_bpm"]) < 3
    write_trace(tmp_path / "videos/ann_rest.csv", bpm=66)
    run("vitamon", "study", "videos", "--out", "studied")
    (studied,) = csv.DictReader((tmp_path / "studied/table.csv").read_text("utf-8-sig").splitlines())
    assert abs(float(studied["heart_rate_bpm"]) - 66) < 1
