import gc
import os
from pathlib import Path
from unittest import mock

# Two test processes share two cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest

from tests.support import Result, film_face, needs
from vitamon.cli import config
from vitamon.cli.main import main
from vitamon.report.page import Html


def pytest_collection_finish():
    """What torch and the other imports made stays for good, so the garbage collector need not search it again."""
    gc.collect()
    gc.freeze()


@pytest.fixture
def no_pictures(monkeypatch):
    """For tests that make many runs and look at no plot, since drawing takes longer than such a run."""
    monkeypatch.setattr("vitamon.report.plots.picture", lambda *_, **__: Html(""))


@pytest.fixture(scope="session", autouse=True)
def cache_folder(tmp_path_factory):
    """One cache for all test processes, and never the user's own."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "cache"
    os.environ["VITAMON_CACHE"] = str(folder)
    return folder


@pytest.fixture(scope="session", autouse=True)
def configs_composed_once():
    """The check of a command's settings composes the same few configs, and each takes Hydra a fifth of a second."""
    compose, known = config._compose, {}

    def remembered(name, overrides):
        key = (name, *overrides)
        if key not in known or any(config._OWN in override for override in overrides):  # a user's file may have changed
            known[key] = compose(name, overrides)
        return known[key]

    with mock.patch.object(config, "_compose", remembered):
        yield


@pytest.fixture(scope="session")
def real_data():
    folder = Path(os.environ.get("VITAMON_REAL_DATA", "unset"))
    needs(folder.is_dir(), "the real recordings: set VITAMON_REAL_DATA (see docs/real-data.md)")
    return folder.resolve()


@pytest.fixture(scope="session")
def face(tmp_path_factory):
    """A 12 s simulated face with a strong pulse."""
    return film_face(tmp_path_factory.mktemp("face") / "face.mp4")


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Runs `vitamon ...` in this process, where an uncaught exception fails the test."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capfd.readouterr()
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return Result(status, *capfd.readouterr())

    return run
