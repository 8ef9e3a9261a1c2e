"""The shipped models: a folder for each method, in the format that training writes."""

from pathlib import Path


def shipped_folder(method: str) -> Path | None:
    folder = Path(__file__).parent / method
    return folder if (folder / "model.json").is_file() else None
