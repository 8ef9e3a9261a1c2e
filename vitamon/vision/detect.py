"""Face detection: OpenCV's Haar cascade, or the user's YuNet file."""

import threading
from pathlib import Path
from typing import Protocol

import cv2
import numpy as np

from vitamon.errors import reading
from vitamon.io import limits
from vitamon.records import Array

_THREAD = threading.local()


class Detector(Protocol):
    def __call__(self, grey: Array, min_side: int, confirming: bool) -> Array:
        """(faces, 3) of centre x, centre y and side, largest first, in an 8-bit picture.

        `confirming` asks about a face already being followed, for which less evidence will do.
        """


def cascade_text() -> str:
    return (Path(cv2.data.haarcascades) / "haarcascade_frontalface_alt2.xml").read_text()


def _cascade() -> cv2.CascadeClassifier:
    """One for each thread, since it takes 10 ms to read, and holds the state of the search that it is in."""
    if not hasattr(_THREAD, "cascade"):
        # Read from memory because OpenCV cannot open every path that Python can.
        storage = cv2.FileStorage(cascade_text(), cv2.FILE_STORAGE_READ | cv2.FILE_STORAGE_MEMORY)
        _THREAD.cascade = cv2.CascadeClassifier()
        _THREAD.cascade.read(storage.getFirstTopLevelNode())
    return _THREAD.cascade


class HaarDetector:
    def _found(self, grey: Array, min_side: int, confirming: bool) -> tuple[Array, Array]:
        """The boxes, and how many of the cascade's windows voted for each."""
        # The cascade skips windows of low contrast, which dim light and dark skin give.
        for picture in (grey, cv2.createCLAHE(4.0, (3, 3)).apply(grey)):
            boxes, votes = _cascade().detectMultiScale2(
                picture, 1.12, 2 if confirming else 4, minSize=(min_side, min_side)
            )
            if len(boxes):
                return np.asarray(boxes, float), np.ravel(votes)
        return np.empty((0, 4)), np.empty(0)

    def __call__(self, grey: Array, min_side: int, confirming: bool) -> Array:
        boxes, votes = self._found(grey, min_side, confirming)
        boxes = boxes[votes >= 0.3 * votes.max(initial=0)]
        return _largest_first(np.column_stack([boxes[:, :2] + boxes[:, 2:] / 2, boxes[:, 2]]))

    def most_votes(self, grey: Array, min_side: int) -> int:
        return int(self._found(grey, min_side, False)[1].max(initial=0))


class YuNetDetector:
    def __init__(self, path: Path) -> None:
        with reading(path, "a YuNet face detector"):
            limits.regular_file(path, limits.MAX_ARRAY_BYTES)
            weights = np.fromfile(path, np.uint8)
            self._network = cv2.FaceDetectorYN.create("onnx", weights, weights[:0], (64, 64), 0.75)
            self._network.detect(np.zeros((64, 64, 3), np.uint8))

    def __call__(self, grey: Array, min_side: int, confirming: bool) -> Array:
        self._network.setInputSize(grey.shape[::-1])
        faces = self._network.detect(cv2.cvtColor(grey, cv2.COLOR_GRAY2BGR))[1]
        if faces is None:
            return np.empty((0, 3))
        # YuNet's box is tall and narrow; the square of equal area sits where the cascade's would.
        side = np.sqrt(faces[:, 2] * faces[:, 3])
        return _largest_first(np.column_stack([faces[:, :2] + faces[:, 2:4] / 2, side])[side >= min_side])


def _largest_first(faces: Array) -> Array:
    return faces[np.argsort(-faces[:, 2])].astype(float)


def load_detector(path: Path | None) -> Detector:
    return HaarDetector() if path is None else YuNetDetector(path)
