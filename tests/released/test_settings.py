"""Weights are matched to features by name, and those that were once lists keep their meaning."""

import json
import shutil
from pathlib import Path

import pytest

from vitamon import VitamonError
from vitamon.cli.earlier_configs import current_config
from vitamon.methods.lite.features import BeatFeatures, linear
from vitamon.methods.registry import load_method
from vitamon.weights import shipped_folder

FORMATS = Path(__file__).parents[1] / "formats"


def with_settings(tmp_path, change):
    folder = shutil.copytree(shipped_folder("vitamon-lite"), tmp_path / "model")
    facts = json.loads((folder / "model.json").read_text())
    change(facts["settings"])
    (folder / "model.json").write_text(json.dumps(facts))
    return folder


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda s: s["rate_weights"].update(moon=1.0), "rate_weights has a weight for the unknown feature 'moon'"),
        (lambda s: s["beat_weights"].pop("clarity"), "beat_weights has no weight for 'clarity'"),
        (lambda s: s["pulse_weights"].update(intercept=None), "'intercept' the weight None"),
        (lambda s: s.update(interval_weights=[1.0, 0.5]), "interval_weights must map the names"),
        (lambda s: s.pop("rate_error_weights"), "no 'rate_error_weights'"),
        (lambda s: s["pulse_units"].append(s["pulse_weights"]), "pulse_units has no weight for 'gain'"),
        (lambda s: s.update(network="voxels"), "unknown kind 'voxels'"),
    ],
)
def test_a_model_whose_weights_do_not_match_is_refused(tmp_path, change, words):
    folder = with_settings(tmp_path, change)
    with pytest.raises(VitamonError, match=words) as error:
        load_method("vitamon-lite", folder)
    assert str(folder) in str(error.value)


def test_the_order_of_stored_weights_does_not_matter(tmp_path):
    folder = with_settings(tmp_path, lambda s: s.update(beat_weights=dict(reversed(s["beat_weights"].items()))))
    features = BeatFeatures(*range(len(BeatFeatures._fields)))
    turned, shipped = (load_method("vitamon-lite", model).decoding.beat_weights for model in (folder, None))
    assert linear(turned, features) == linear(shipped, features)


def test_an_option_may_list_its_weights():
    weights = load_method("vitamon-lite", beat_weights=[2, 0, 3, -1]).decoding.beat_weights
    assert {name: w for name, w in weights.items() if w} == {"log_odds": 2, "mean_log_odds": 3, "intercept": -1}
    with pytest.raises(VitamonError, match="beat_weights lists 9 numbers"):
        load_method("vitamon-lite", beat_weights=[0] * 9)


@pytest.mark.parametrize("name", ["v1/lite-model", "v2/lite-model", "v2/shipped-bundle"])
def test_earlier_models_get_neither_the_second_pass_nor_cleaned_input(name):
    earlier, shipped = (load_method("vitamon-lite", model).decoding for model in (FORMATS / name, None))
    assert (earlier.second_pass, earlier.clean_input) == (False, False)
    assert (shipped.second_pass, shipped.clean_input) == (True, True)


def test_a_stored_config_finds_the_augmentation_under_its_earlier_name():
    from vitamon.cli.config import build

    node = {"_target_": "vitamon.models.lite.augment.Variety", "speed": 0.1}
    model = current_config({"model": {"_target_": "vitamon.models.lite.recipe.LiteRecipe", "augmentation": node}})
    assert build(model["model"]["augmentation"]).speed == 0.1


def test_the_simulator_is_found_under_its_earlier_name():
    from vitamon.data.simulator.study import Cohort as EarlierCohort

    from vitamon.simulator.study import Cohort

    assert EarlierCohort is Cohort
    earlier = {"data": {"_target_": "vitamon.data.simulator.study.cached_study", "people": 3}}
    assert current_config(earlier) == {"data": {"_target_": "vitamon.simulator.study.cached_study", "people": 3}}
