"""One way in to every kind of moving picture."""

from collections.abc import Iterator
from pathlib import Path

from vitamon.io.frame import Frame
from vitamon.io.stills import folder_frames, matlab_frames
from vitamon.io.video import video_frames


def read_frames(path: Path, warnings: list[str]) -> Iterator[Frame]:
    """Stream a video, a folder of images or a MATLAB array, with stamps as stored."""
    if path.is_dir():
        return folder_frames(path)
    if path.suffix.lower() == ".mat":
        return matlab_frames(path)
    return video_frames(path, warnings)
