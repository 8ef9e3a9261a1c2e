"""Real footage made ready for filming again: the face cut out, its skin found, and its own pulse measured."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import cv2
import numpy as np

from vitamon.data.cache import Cache, Entry, digest
from vitamon.data.code_key import code_key
from vitamon.errors import VitamonError
from vitamon.io.video.footage import read_frames
from vitamon.io.video.frame import Frame
from vitamon.records import Array
from vitamon.signal.filters import centred_mean
from vitamon.signal.resample import runs
from vitamon.signal.spectra import PULSE_BAND_HZ
from vitamon.simulator.acting import Acting, learn_acting
from vitamon.simulator.face_scene import SIGNATURE
from vitamon.simulator.faces import oval, skin_likeness
from vitamon.vision.patch import side_of, upright_pose
from vitamon.vision.sampler import Sampler

_LONGEST_FRAMES, _SHORTEST_FRAMES = 900, 24
_LARGEST_FACE_PX = 128
_REACH = (1.4, 1.15)  # of the crop across and down from the face's mean place, in face sides
_USUAL_FPS = 30.0


@dataclass(frozen=True)
class Take:
    """One unbroken shot of a face.

    `frames` is (frames, height, width, 4): RGB, and how surely each pixel is skin, on 0 to 255. `poses` are those of
    `vision.patch`. `own_pulse` is (frames, 3), the share by which the person's own blood changes the skin's colours.
    """

    frames: Array
    poses: Array
    own_pulse: Array
    rate_hz: float
    acting: Acting


def face_coordinates(pose: Array, height: int, width: int) -> tuple[Array, Array]:
    """Each pixel's place in the face's square."""
    (a, b, x), (c, d, y), _ = np.linalg.inv(pose).astype(np.float32)
    rows, columns = np.arange(height, dtype=np.float32)[:, None] + 0.5, np.arange(width, dtype=np.float32) + 0.5
    return a * columns + (b * rows + x), c * columns + (d * rows + y)


def _tracked(path: Path) -> tuple[slice, Array, float]:
    """The longest run of frames in which one face is followed, its poses, and the frame rate."""
    sampler, poses, stamps_s = Sampler("face"), [], []
    for number, frame in enumerate(islice(read_frames(path, []), 2 * _LONGEST_FRAMES)):
        pose = sampler.sample(frame, number / _USUAL_FPS).pose
        poses.append(np.full((3, 3), np.nan) if pose is None else pose)
        stamps_s.append(frame.time_s)
    run = max(runs(np.isfinite(poses)[:, 0, 0]), key=lambda run: run.stop - run.start, default=slice(0, 0))
    if run.stop - run.start < _SHORTEST_FRAMES:
        raise VitamonError(f"{path}: no face stays in view for {_SHORTEST_FRAMES} frames")
    run = slice(run.start, min(run.stop, run.start + _LONGEST_FRAMES))
    step_s = float(np.median(np.diff(stamps_s)))
    return run, np.array(poses[run]), 1 / step_s if step_s > 0 else _USUAL_FPS


def _cropped(frames: Iterator[Frame], poses: Array) -> tuple[Array, Array]:
    """8-bit RGB around the face, shrunk if it is large, and the poses within those pictures."""
    side = float(np.median([side_of(pose) for pose in poses]))
    scale, centre = min(1.0, _LARGEST_FACE_PX / side), np.median(poses[:, :2, 2], axis=0)
    left, top = (2 * (np.maximum(centre - side * np.array(_REACH), 0) // 2)).astype(int).tolist()
    right, bottom = (centre + side * np.array(_REACH)).astype(int).tolist()
    pictures = []
    for frame in frames:
        part = frame.cropped(left, top, right - left, bottom - top)
        size = tuple(round(length * scale) for length in part.planes[0].shape[::-1])
        planes = [
            cv2.resize(plane.astype(np.float32), size, interpolation=cv2.INTER_AREA if len(plane) > size[1] else 1)
            for plane in part.planes
        ]
        pictures.append(cv2.convertScaleAbs(cv2.max(cv2.transform(cv2.merge(planes), part.to_rgb), 0)))
    return np.array(pictures), upright_pose(-left * scale, -top * scale, scale) @ poses


def _with_skin(pictures: Array, poses: Array) -> tuple[Array, Array]:
    """RGB with the skin mask as a fourth channel, and the (frames, 3) mean colour of the face's calm skin."""
    height, width = pictures.shape[1:3]
    frames, means, cheeks = [], [], None
    for picture, pose in zip(pictures, poses, strict=True):
        x, y = face_coordinates(pose, height, width)
        rgb = cv2.GaussianBlur(picture.astype(np.float32), (0, 0), 1.0)
        if cheeks is None:
            cheeks = np.median(rgb[oval(np.abs(x), y, (0.2, 0.08), (0.1, 0.08)) > 0.5], axis=0)
        eyes = oval(np.abs(x), y, (0.19, -0.11), (0.1, 0.05), 0.3)
        skin = skin_likeness(rgb, cheeks) * oval(x, y, (0, 0.12), (0.48, 0.85), 0.08) * (1 - eyes)
        frames.append(np.dstack([picture, (255 * skin).astype(np.uint8)]))
        calm = oval(np.abs(x), y, (0.2, 0.1), (0.13, 0.11), 0.4) + oval(x, y, (0, -0.36), (0.25, 0.1), 0.4)
        means.append((calm.ravel() @ rgb.reshape(-1, 3)) / (calm.sum() + 1e-6))
    return np.array(frames), np.array(means)


def own_pulse(rgb: Array, rate_hz: float) -> Array:
    """(frames, 3) the share of each colour that is the pulse in a face's (frames, 3) mean colour.

    Its course is whatever stands above the floor of a spectrum that is blind to brightness, so the noise stays in
    the footage. Each colour's size is how far that colour follows the course.
    """
    level = np.log(rgb + 4)
    change = level - centred_mean(level, round(2 * rate_hz))
    count = len(change)
    spectrum = np.fft.rfft(change @ [-0.5, 1, -0.5], 2 * count)
    frequency_hz = np.fft.rfftfreq(2 * count, 1 / rate_hz)
    band = (frequency_hz >= PULSE_BAND_HZ[0]) & (frequency_hz <= PULSE_BAND_HZ[1])
    power = centred_mean(np.abs(spectrum) ** 2, 5) + 1e-30
    course = np.fft.irfft(spectrum * band * (1 - 1.5 * np.median(power[band]) / power).clip(0))[:count]
    sizes = course @ change / (course @ course + 1e-30)
    # Shading that happens to follow the course adds the same to every colour, so it is kept to what blood could do.
    green = np.clip(sizes[1], 0.7, 1 / (1 - SIGNATURE[[0, 2]].mean()))
    return (course[:, None] * (sizes - sizes[1] + green)).astype(np.float32)


def load_take(path: Path, cache: Cache) -> Take:
    def build() -> Entry:
        run, poses, rate_hz = _tracked(path)
        pictures, poses = _cropped(islice(read_frames(path, []), run.start, run.stop), poses)
        frames, means = _with_skin(pictures, poses)
        pulse = own_pulse(means, rate_hz)
        acting = learn_acting(frames, poses, pulse)
        return {"rate_hz": rate_hz}, {"frames": frames, "poses": poses, "own_pulse": pulse, **vars(acting)}

    facts, arrays = cache.get("takes", digest(code_key(__name__), cache.content_key(path)), build, ["frames"])
    learnt = dict(arrays)
    frames, poses, pulse = (learnt.pop(name) for name in ("frames", "poses", "own_pulse"))
    return Take(frames, poses, pulse, facts["rate_hz"], Acting(**learnt))
