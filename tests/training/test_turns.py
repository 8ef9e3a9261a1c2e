"""Fits on the same cores take turns."""

import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import torch

from tests.own_network import write_config
from tests.support import write_study
from vitamon.training import turns
from vitamon.training.module import BeatModule
from vitamon.training.turns import Turns


def has_free_turn(folder, at_once=1):
    """Asked by a newcomer that does not wait."""
    newcomer = Turns(folder, at_once, patience_s=0)
    try:
        return newcomer.wait()
    finally:
        newcomer.release()


@pytest.mark.parametrize("at_once", [1, 2])
def test_no_more_have_a_turn_than_there_is_room_for(tmp_path, at_once):
    holders = [Turns(tmp_path, at_once) for _ in range(at_once)]
    assert [holder.wait() for holder in holders] == [True] * at_once
    assert not has_free_turn(tmp_path, at_once)
    holders[0].release()
    assert has_free_turn(tmp_path, at_once)


def test_a_turn_that_is_given_up_goes_to_whoever_waits(tmp_path, monkeypatch):
    first, order, waiting, sleep = Turns(tmp_path, 1), [], threading.Event(), turns.time.sleep
    monkeypatch.setattr(turns.time, "sleep", lambda seconds: (waiting.set(), sleep(seconds)))

    def second():
        other = Turns(tmp_path, 1)
        order.append(("second", other.wait()))
        other.release()

    first.wait()
    with ThreadPoolExecutor(1) as thread:
        thread.submit(second)
        waiting.wait()
        order.append(("first", first.wait()))
    assert order == [("second", True), ("first", True)]


def test_a_suspended_fit_is_waited_for_only_once(tmp_path, monkeypatch):
    suspended, other = Turns(tmp_path, 1), Turns(tmp_path, 1, patience_s=0.05)
    assert (suspended.wait(), other.wait()) == (True, False)
    monkeypatch.setattr(turns.time, "sleep", lambda _: pytest.fail("it waited again"))
    assert not other.wait()
    suspended.release()
    assert other.wait()


@pytest.mark.usefixtures("no_pictures")
def test_a_fit_on_all_cores_steps_only_in_its_turn_and_gives_it_up_at_the_end(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(torch, "get_num_threads", lambda: 2)
    monkeypatch.setattr(turns, "available_cores", lambda: 2)
    free, step = [], BeatModule.training_step

    def watched(module, batch):
        free.append(has_free_turn(next(tmp_path.glob("vitamon-turns-*"))))
        return step(module, batch)

    monkeypatch.setattr(BeatModule, "training_step", watched)
    study = "data=manifest", f"data.path={write_study(tmp_path, 4, seconds=8)}"
    result = cli("train", f"model={write_config(tmp_path)}", *study, "trainer.step_limit=3", "output_dir=run")
    assert (result.status, free) == (0, [False] * 3)
    assert has_free_turn(next(tmp_path.glob("vitamon-turns-*")))
