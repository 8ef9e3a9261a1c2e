from vitamon.benchmark import speed
from vitamon.benchmark.processes import Cost


def test_another_checkout_is_timed_on_videos_that_are_kept(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(speed, "VIDEOS", (speed.Video(96, 96, 4, loop_s=2),))
    assert cli("benchmark", "speed", "other").refused("other: not a checkout")
    (tmp_path / "other/vitamon").mkdir(parents=True)
    (tmp_path / "other/vitamon/__init__.py").touch()
    (tmp_path / "other/vitamon/__main__.py").write_text("import sys; open('ran', 'w').write(sys.argv[2])")
    _, _, *lines = cli("benchmark", "speed", "other", "--videos", "kept").out.splitlines()
    megabytes = {cells[2].strip(): float(cells[5]) for cells in (line.split("|") for line in lines)}
    assert megabytes["vitamon measure in other"] < megabytes["bare decoding"] < megabytes["vitamon measure"]
    assert (tmp_path / "other/ran").read_text() == str(tmp_path / "kept/96-4.mp4")
    assert (tmp_path / "kept/96-4.mp4").is_file()


def test_a_slow_spell_of_the_machine_does_not_change_the_ratio(tmp_path, monkeypatch):
    slowdowns = iter([2, 2, 2, 1, 1, 1])

    def cost(command, **_):
        seconds = next(slowdowns) * (3 if "measure" in command else 2)
        return Cost(seconds, seconds, 50)

    monkeypatch.setattr(speed, "cost", cost)
    monkeypatch.setattr(speed, "VIDEOS", (speed.Video(96, 96, 2, loop_s=2, repeats=3),))
    for name in ("96-loop.mp4", "96-2.mp4"):
        (tmp_path / name).touch()
    rows = speed.command_speed(None, kept_in=tmp_path)
    assert [(row["seconds"], row["times_bare_decoding"]) for row in rows] == [(2, 1), (3, 1.5)]
