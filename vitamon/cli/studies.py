"""From a config to a prepared study and a run's folder, for `check`, `train` and `evaluate`."""

from pathlib import Path
from typing import Any

import yaml
from omegaconf import DictConfig, OmegaConf

from vitamon.cli.config import build
from vitamon.cli.earlier_configs import NEUTRAL, current_config, current_targets
from vitamon.cli.main import complain
from vitamon.data.cache import Cache
from vitamon.data.prepare import prepare_study
from vitamon.data.prepared import Settings, Study
from vitamon.errors import VitamonError, reading
from vitamon.io.atomic import write_text
from vitamon.records import Recording
from vitamon.vision.detect import load_detector
from vitamon.vision.views import picture_view

# Settings that change how a run is carried out, not what comes of it.
_INCIDENTAL = ("output_dir", "fold", "workers", "cache_dir", "logger", "objective", "import_from", "on_change")
_MOST_LISTED = 10


def plain_dict(node: Any) -> dict[str, Any]:
    content = OmegaConf.to_container(node, resolve=True)
    assert isinstance(content, dict)
    return {str(key): value for key, value in content.items()}


def study_settings(cfg: DictConfig) -> Settings:
    if picture_view(str(cfg.picture)) is None:
        raise VitamonError(f"picture is '{cfg.picture}', not `face` or `frame` and a size, as in face32")
    if cfg.workers is not None and not (isinstance(cfg.workers, int) and cfg.workers > 0):
        raise VitamonError(f"workers must be a whole number above 0, not {cfg.workers!r}")
    detector = Path(cfg.detector) if cfg.detector else None
    load_detector(detector)
    return Settings(Cache(cfg.cache_dir), cfg.picture, detector, cfg.max_offset_s, cfg.workers)


def list_recordings(data: DictConfig, settings: Settings) -> list[Recording]:
    warnings: list[str] = []
    if "path" in data:
        path = Path(str(data.path)).expanduser()
        if not path.exists():
            raise VitamonError(f"{path}: no such file or folder (data.path)")
        with reading(path, "this kind of study"):
            recordings = build(data, path=path, warnings=warnings)
        if not recordings:
            raise VitamonError(f"{path}: no recordings found; docs/datasets.md shows the layout that is expected")
    else:
        recordings = build(data, _partial_=True)(settings.cache, settings.workers)
    for warning in warnings:
        complain(warning, "warning")
    return recordings


def prepared(recordings: list[Recording], settings: Settings) -> Study:
    study = prepare_study(recordings, settings)
    messages = [
        f"left out {left.recording.input.name} of {left.recording.subject}: {left.reason}" for left in study.left_out
    ]
    real = [item for item in study.used if not item.recording.simulated]
    messages += [f"{item.recording.input}: {note}" for item in real for note in item.notes if note not in item.doubts]
    # A wrong reference spoils every label and score, so none of these is cut from the list.
    for item in study.used:
        if item.doubts and (item.ambiguous or not item.recording.simulated):
            complain(f"{item.recording.reference}: {'; '.join(item.doubts)}", "warning")
    for message in messages[:_MOST_LISTED]:
        complain(message, "warning")
    if len(messages) > _MOST_LISTED:
        complain(f"{len(messages) - _MOST_LISTED} more such notes are in the run's report", "warning")
    return study


def _essential(config: dict[str, Any]) -> dict[str, Any]:
    """A setting that is off counts as absent, so that a run begun before it existed still resumes."""
    return {
        key: _essential(value) if isinstance(value, dict) and key != "options" else value
        for key, value in config.items()
        if key not in _INCIDENTAL and not (value is None or value is False or value in ([], {}, NEUTRAL.get(key)))
    }


def check_folder(cfg: DictConfig) -> Path:
    """The run's folder, if it is new or holds this very run, which is then resumed."""
    folder = Path(str(cfg.output_dir))
    if (folder / "config.yaml").is_file():
        with reading(folder / "config.yaml", "a run's config"):
            earlier, ours = (
                _essential(current_config(yaml.safe_load((folder / "config.yaml").read_text("utf-8")))),
                _essential(current_targets(plain_dict(cfg))),
            )
        if changed := [key for key in {*earlier, *ours} if earlier.get(key) != ours.get(key)]:
            raise VitamonError(
                f"{folder}: holds a run with other settings ({', '.join(sorted(changed))}); choose another output_dir"
            )
    elif folder.exists() and (not folder.is_dir() or any(not entry.name.startswith(".") for entry in folder.iterdir())):
        raise VitamonError(f"{folder}: already exists and is not a run's folder; choose another output_dir")
    return folder


def claim_folder(cfg: DictConfig) -> Path:
    folder = check_folder(cfg)
    write_text(folder / "config.yaml", OmegaConf.to_yaml(cfg, resolve=True))
    return folder
