"""A run goes on only from work that the same code did on the same data."""

import json
import shutil
import subprocess
import sys

import pytest

from tests.own_network import write_config, write_copy
from tests.support import ROOT, metrics_of, needs, slow, write_study
from vitamon.data import code_key
from vitamon.data.cache import Cache
from vitamon.evaluation.provenance import commit_of, provenance

pytestmark = pytest.mark.usefixtures("no_pictures")


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


@pytest.fixture
def evaluate(cli, tmp_path, monkeypatch):
    """Scores a user's network, whose module is imported anew each time, as in a new process."""
    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    write_copy(tmp_path, "mine")
    given = (f"model={write_config(tmp_path, 'mine.Tiny')}", "trainer.validation_seconds=0", "protocol=holdout")
    given += ("data=manifest", f"data.path={write_study(tmp_path, 2, seconds=12)}", "output_dir=run")

    def run(*more):
        result = cli("evaluate", *given, *more)
        sys.modules.pop("mine", None)
        return result

    return run


def test_an_edited_network_never_shows_the_old_table(evaluate, tmp_path):
    assert evaluate().status == 0
    before = metrics_of(tmp_path / "run")
    assert (before["overall"]["coverage"] > 0.8, [*before["code"][0]["own"]]) == (True, ["mine.py"])
    edit(tmp_path / "mine.py", "import torch\n", "import torch  # a comment changes nothing\n")
    assert evaluate().status == 0
    edit(tmp_path / "mine.py", "return self.layers(", "return 0 * self.layers(")
    refused = evaluate()
    assert (refused.refused("other code", "mine.py", "on_change=redo"), refused.out) == (True, "")
    assert "kept as asked" in evaluate("on_change=keep").err
    assert metrics_of(tmp_path / "run") == before
    assert "out of date" in evaluate("on_change=redo").err
    assert metrics_of(tmp_path / "run")["overall"]["coverage"] == 0
    (aside,) = (tmp_path / "run/outdated").iterdir()
    assert (metrics_of(aside), (aside / "folds/000/model/weights.npz").exists()) == (before, True)


@pytest.mark.slow
def test_a_bug_that_left_no_work_can_be_mended_in_the_same_folder(evaluate, tmp_path):
    edit(tmp_path / "mine.py", "        colour =", "        assert not self.training\n        colour =")
    assert evaluate("model.schedule.steps=2").status == 1
    edit(tmp_path / "mine.py", "assert not self.training", "pass")
    assert evaluate("model.schedule.steps=2").status == 0


def test_all_that_a_network_imports_or_is_given_counts(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    files = {
        "lab/__init__.py": "from .nets.small import Net",
        "lab/nets/small.py": "import numpy\nfrom .. import layers\ndef Net():\n    import beside",
        "lab/layers.py": "WIDTH = 1",
        "lab/unused.py": "WIDTH = 1",
        "beside.py": "GAIN = 1",
        "start.pt": "1",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    config = {"model": {"network": {"_target_": "lab.Net", "weights": str(tmp_path / "start.pt")}}}
    for name in ("lab/nets/small.py", "lab/layers.py", "beside.py", "start.pt", "lab/unused.py"):
        before = provenance(config, Cache()).to_dict()
        (tmp_path / name).write_text(files[name] + "\nMORE = 2")
        changes = provenance(config, Cache()).changes_from(before)
        assert [change.endswith(name) for change in changes] == [True] * (name != "lab/unused.py"), name


@pytest.mark.slow
def test_our_own_code_counts_but_not_the_reports(cli, tmp_path, monkeypatch):
    arguments = ("evaluate", "method=pos", "data=manifest", f"data.path={write_study(tmp_path, 2)}", "output_dir=run")
    assert cli(*arguments, "fold=0").status == 0
    shutil.copytree(
        ROOT / "vitamon", tmp_path / "copy/vitamon", ignore=shutil.ignore_patterns("*.onnx", "*.npz", "*.pyc")
    )
    monkeypatch.setattr(code_key, "_ROOT", tmp_path / "copy")
    edit(tmp_path / "copy/vitamon/report/page.py", "1080px", "900px")
    assert cli(*arguments, "fold=0").status == 0
    edit(tmp_path / "copy/vitamon/signal/matching.py", "TOLERANCE_S = 0.15", "TOLERANCE_S = 0.1")
    # The other fold's job would put the first one's scores into its tables.
    assert cli(*arguments, "fold=1").refused("folds/000", "vitamon itself")
    assert "is done; the report" in cli(*arguments, "fold=1", "on_change=redo").out
    assert cli(*arguments, "on_change=keep").status == 0
    assert "The code changed while" in (tmp_path / "run/report.html").read_text()
    assert "1 fold(s) were out of date" in cli(*arguments, "on_change=redo").err
    assert len(metrics_of(tmp_path / "run")["code"]) == 1


@pytest.mark.parametrize(
    ("column", "values"), [("skin_tone", ("light", "brown")), *slow(("pulse_lag_s", ("0.2", "0.3")))]
)
def test_an_edited_manifest_is_other_data(cli, tmp_path, column, values):
    header, row = write_study(tmp_path, 1).read_text().splitlines()
    arguments, results = ("evaluate", "method=pos", "data=manifest", "data.path=study.csv", "output_dir=run"), []
    for value in values:
        (tmp_path / "study.csv").write_text(f"{header},{column}\n{row},{value}")
        results.append(cli(*arguments))
    assert (results[0].status, results[1].refused("other data")) == (0, True)


@pytest.mark.slow
def test_a_given_models_settings_count(cli, tmp_path):
    model = shutil.copytree(ROOT / "vitamon/weights/vitamon-lite", tmp_path / "model") / "model.json"
    arguments = (
        "evaluate",
        "model_dir=model",
        "data=manifest",
        f"data.path={write_study(tmp_path, 1)}",
        "output_dir=a",
    )
    assert cli(*arguments).status == 0
    facts = json.loads(model.read_text())
    model.write_text(json.dumps(facts | {"settings": facts["settings"] | {"least_rate_confidence": 0.99}}))
    assert cli(*arguments).refused("a model that has since changed")


def test_a_released_run_resumes_with_a_warning_that_its_code_is_unknown(cli, tmp_path):
    for name in ("study", "pos"):
        shutil.copytree(ROOT / "tests/formats/v1" / name, tmp_path / name)
    result = cli("evaluate", "method=pos", "data=manifest", "data.path=study/study.csv", "output_dir=pos")
    assert (result.status, "no record of the code" in result.err) == (0, True)
    assert [metrics_of(tmp_path / "pos")[key] for key in ("commit", "code")] == ["unknown", [None]]


def test_the_commit_is_that_of_the_checkout_that_tracks_the_file(tmp_path):
    needs(shutil.which("git"), "git")

    def git(*arguments):
        who = ("-c", "user.name=a", "-c", "user.email=a@example.org", "-c", "commit.gpgsign=false")
        return subprocess.run(
            ["git", *who, *arguments], cwd=tmp_path, check=True, capture_output=True, text=True
        ).stdout

    for name in ("a.py", "untracked.py"):
        (tmp_path / name).write_text("A = 1")
    for arguments in (["init"], ["add", "a.py"], ["commit", "-m", "a"]):
        git(*arguments)
    head = git("rev-parse", "HEAD").strip()
    assert (commit_of(tmp_path / "a.py"), commit_of(tmp_path / "untracked.py")) == (head, None)
    (tmp_path / "a.py").write_text("A = 2")
    assert commit_of(tmp_path / "a.py") == f"{head}-dirty"
