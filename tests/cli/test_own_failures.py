"""A bug in the user's own code shows where it is. A mistake in the settings still gets one line."""

import sys

import pytest

from tests.own_network import write_config, write_copy
from tests.support import slow, write_study


@pytest.fixture
def train(cli, tmp_path, monkeypatch):
    """Trains the example network after one change to its source; returns the result and the changed line."""
    monkeypatch.setattr(sys, "path", [*sys.path])

    def run(old, new, *more):
        write_copy(tmp_path, "faulty")
        text = (tmp_path / "faulty.py").read_text()
        (tmp_path / "faulty.py").write_text(text.replace(old, new, 1))
        study = ("data=manifest", f"data.path={write_study(tmp_path, 2, seconds=8)}")
        result = cli("train", f"model={write_config(tmp_path, 'faulty.Tiny')}", *study, *more)
        return result, 1 + text[: text.index(old)].count("\n")

    yield run
    sys.modules.pop("faulty", None)


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        ("video.mean(dim=(3, 4))", "video.mean(dim=(3, 7))", "IndexError"),
        *slow(
            ("video.mean(dim=(3, 4))", "open('weights.pt')", "FileNotFoundError"),
            (
                "video.mean(dim=(3, 4))",
                "open('log/a.txt', 'w') if self.training else video.mean(dim=(3, 4))",
                "FileNotFound",
            ),
            ("video.mean(dim=(3, 4))", "{}['gain'] if self.training else video.mean(dim=(3, 4))", "KeyError"),
            ("super().__init__()", "super().__init__(); 1 / 0", "ZeroDivisionError"),
            ("import torch\n", "import not_installed\n", "ModuleNotFoundError"),
            ("super().__init__()", "super(.__init__()", "SyntaxError"),
        ),
    ],
)
def test_a_bug_shows_its_file_and_line(train, old, new, error):
    result, line = train(old, new)
    assert result.status != 0
    assert (f'faulty.py", line {line}' in result.err, error in result.err) == (True, True), result.err


def test_a_wrong_setting_gets_one_line_unless_the_whole_error_is_asked_for(train, monkeypatch):
    wrong = ("class Tiny", "class Tiny", "+model.network.depth=3")
    assert train(*wrong)[0].refused("depth")
    monkeypatch.setenv("HYDRA_FULL_ERROR", "1")
    assert "Traceback" in train(*wrong)[0].err
