import numpy as np
import pytest
from omegaconf import OmegaConf

from tests.data import miniatures
from tests.support import agrees, film_face, slow
from vitamon.cli.config import conf_folder
from vitamon.cli.studies import list_recordings
from vitamon.data.placement import pulse_beats
from vitamon.data.prepare import prepare_study
from vitamon.data.prepared import Settings

NAMES = sorted(file.stem for file in (conf_folder() / "data").iterdir() if "datasets" in file.read_text())
QUICK = ("ubfc_rppg", "mmpd", "mahnob_hci")  # a video, a MATLAB array and an ECG
CONDITIONS = {
    "cohface": "lamp",
    "ecg_fitness": "rowing",
    "mmpd": "LED-low, Walking",
    "pure": "steady",
    "mahnob_hci": "emotional",
}


@pytest.fixture(scope="module")
def face(tmp_path_factory):
    return film_face(tmp_path_factory.mktemp("face") / "a.mp4", 18, fps=30, width=96, height=96)


def test_all_twelve_are_there():
    assert len(NAMES) == 12


@pytest.mark.parametrize("name", [*QUICK, *slow(*(name for name in NAMES if name not in QUICK))])
def test_a_miniature_gives_its_known_beats(tmp_path, face, name):
    if name == "lgi_ppgi":  # its offset is estimated, which takes more beats
        face = film_face(tmp_path / "long.mp4", 60, fps=30, width=96, height=96)
    usable, unusable = getattr(miniatures, name)(tmp_path, face)
    config = OmegaConf.merge(OmegaConf.load(conf_folder() / "data" / f"{name}.yaml"), {"path": str(tmp_path)})
    study = prepare_study(list_recordings(config, Settings()), Settings(workers=1))
    assert [left.recording.subject for left in study.left_out] == unusable, [left.reason for left in study.left_out]
    assert sorted(item.subject for item in study.used) == usable
    assert name not in CONDITIONS or study.used[0].recording.condition == CONDITIONS[name]
    for item in study.used:
        assert item.clip.duration_s == pytest.approx(len(face.frames) / 30, abs=0.1)
        assert agrees(pulse_beats(item.clip), face.beats_s)
        assert agrees(item.beats, face.beats_s, mae_ms=6)
        # In step, not only alike: an ECG leads the pulse by the 0.2 s that the miniatures give it.
        placed_s = item.beats.time_s + 0.2 * (item.kind == "ecg")
        assert np.median(np.abs(placed_s[:, None] - face.beats_s).min(axis=1)) < 0.03


def test_a_folder_of_something_else(cli, tmp_path):
    assert cli("check", "data=pure", f"data.path={tmp_path}").refused("no recordings found")
