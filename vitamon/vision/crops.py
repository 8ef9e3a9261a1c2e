"""Between a crop file's frames and the samples that a video's would give."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from vitamon.errors import VitamonError
from vitamon.io.formats.crop_file import FACE_PX, Crop, CropFile, Shows
from vitamon.io.video.frame import Frame
from vitamon.records import Array
from vitamon.vision import views
from vitamon.vision.cues import KEY
from vitamon.vision.live import View
from vitamon.vision.patch import upright_pose
from vitamon.vision.sampler import ALREADY_RGB, NO_FACE, TOO_DARK, UNCOVERED, Sample, Sampler, no_skin

_CROP_VIEW = f"face{FACE_PX}rgb"
RECORDED_VIEWS = (_CROP_VIEW, "pixels")
_PROBLEMS: dict[Shows, str] = {
    "nothing": "no skin could be followed",
    "no face": NO_FACE,
    "too dark": TOO_DARK,
    "uncovered": UNCOVERED,
    "too slow": "the device could not keep up",
}
# The rows and columns of the face that each colour view averages. A crop has no room for a box to trail in.
_PARTS = {"central": ((0.0, 1.0), (0.2, 0.8)), "smoothed": ((0.125, 0.875), (2 / 9, 7 / 9))}


def crop_of(view: View, time_s: float) -> Crop:
    """From a view that has `RECORDED_VIEWS`."""
    if view.whose is None:
        shows = next((shows for shows, problem in _PROBLEMS.items() if problem == view.problem), None)
        return Crop(time_s, shows or "nothing", 0, 0.0, views.missing("cues"), None)
    source, person = view.whose
    side_px = math.dist(view.outline[0], view.outline[1]) if view.outline else 0.0
    picture = view.views["pixels" if source == "fingertip" else _CROP_VIEW]
    return Crop(time_s, source, person, side_px, view.views["cues"], picture)


def _face(crop: Crop, frame: Frame, wanted: Sequence[str]) -> Sample:
    extra: dict[str, Array] = {}
    regions, pixels = views.regions_and_pixels(frame.planes, ALREADY_RGB)
    for view in wanted:
        if view in _PARTS:
            extra[view] = views.grid_means(frame.planes, *_PARTS[view])[0]
        elif view in ("pixels", "cues"):
            extra[view] = crop.cues if view == "cues" else pixels
        elif pictured := views.picture_view(view):
            extra[view] = views.picture(frame, frame.planes, pictured[1], views.in_colour(view))
    return Sample("face", regions, extra, upright_pose(0, 0, max(crop.side_px, 1)), person=crop.person)


def crop_samples(file: CropFile, wanted: Sequence[str]) -> Iterator[tuple[float, bool, Sample]]:
    """Each frame's time, whether it was a codec's key frame, and its sample."""
    whole = {"fingertip": Sampler("fingertip", wanted), "skin": Sampler("skin", wanted)}
    needs_frames = any(view.startswith("frame") for view in wanted)
    for crop in file.crops():
        if crop.picture is None:
            yield crop.time_s, False, no_skin(_PROBLEMS[crop.shows])
            continue
        if needs_frames and crop.shows == "face":
            raise VitamonError(f"{file.path}: holds only the face, and this model looks at the whole frame")
        red, green, blue = crop.picture.astype(np.float32) / views.PICTURE_SCALE
        frame = Frame(crop.time_s, (red, green, blue), ALREADY_RGB, bool(crop.cues[KEY]))
        sample = _face(crop, frame, wanted) if crop.shows == "face" else whole[crop.shows].sample(frame, crop.time_s)
        yield crop.time_s, frame.key, sample
