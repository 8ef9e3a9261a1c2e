"""Configs of earlier releases: a user's own files, and the config.yaml of a run that is to be resumed."""

from typing import Any

from omegaconf import OmegaConf

from vitamon.cli.config import conf_folder

# For each recipe's earlier place: the file in conf/model that names its present one.
_RECIPES = {
    "vitamon.training.vitamon.VitamonRecipe": "vitamon",
    "vitamon.training.lite.LiteRecipe": "vitamon_lite",
    "vitamon.training.ica_heads.IcaHeadRecipe": "ica_knn",
    "vitamon.training.bayesheart.BayesHeartRecipe": "bayesheart",
}
_MOVED = {
    "vitamon.models.lite.augment.Variety": "vitamon.models.lite.augment.LiteAugmentation",
    "vitamon.data.simulator.study.cached_study": "vitamon.simulator.study.cached_study",
    "vitamon.data.simulator.real_pulses.PulseSources": "vitamon.simulator.real_pulses.PulseSources",
}
# The choices that were once made in the code.
_ADDED_KEYS = ("options", "pooled_windows", "module", "network", "loss", "augmentation")
# Settings that have been added since a release, each with the value at which it changes nothing.
NEUTRAL = {
    "pulseless_weight": 1,
    **dict.fromkeys(("photographs", "parent_share", "real_pulse", "recorded_trace", "one_channel"), 0),
}
_GROUPS = {"optimizer": "muon", "scheduler": "trapezoid", "trainer": "default"}


def _file(group: str, name: str) -> Any:
    return OmegaConf.to_container(OmegaConf.load(conf_folder() / group / f"{name}.yaml"))


def current_targets(node: Any) -> Any:
    """With each `_target_` that has moved, however deep, in its present place."""
    if not isinstance(node, dict):
        return node
    return {
        key: _MOVED.get(str(value), value) if key == "_target_" else current_targets(value)
        for key, value in node.items()
    }


def current_model(model: dict[str, Any]) -> dict[str, Any]:
    """An earlier `model` node with its recipe's present place, and the defaults of the keys that it lacks."""
    model = current_targets(model)
    if model.get("_target_") not in _RECIPES:
        return model
    usual = _file("model", _RECIPES[model["_target_"]])
    added = {key: value for key, value in usual.items() if key in _ADDED_KEYS}
    return {**added, **model, "_target_": usual["_target_"]}


def current_config(config: dict[str, Any]) -> dict[str, Any]:
    config = current_targets(config)
    config = {**config, "model": current_model(config["model"])} if config.get("model") else config
    if "trainer" not in config or "optimizer" in config:
        return config
    return config | {group: {**_file(group, name), **config.get(group, {})} for group, name in _GROUPS.items()}
