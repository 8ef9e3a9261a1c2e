"""Following a face from frame to frame, to a small fraction of a pixel.

A detector's box jitters by more than the pulse is worth. Here each frame is aligned with a slowly
changing template by inverse-compositional Lucas-Kanade (Baker and Matthews, 2004), for shift, scale and
roll, and blind to gain and to even shading.
"""

import cv2
import numpy as np

from vitamon.records import Array
from vitamon.vision.patch import PATCH_PX, Neighbourhood, shrink, side_of

_SIZE = 32
_Y, _X = (np.mgrid[:_SIZE, :_SIZE].astype(np.float32) + 0.5) / _SIZE - 0.5
_FACE_WEIGHT = np.exp(-(((_X / 0.42) ** 2 + (_Y / 0.5) ** 2) ** 3)).ravel()
_FACE_SHARE = _FACE_WEIGHT / _FACE_WEIGHT.sum()
_SLOPE = _SIZE * np.asarray(np.gradient(np.eye(_SIZE, dtype=np.float32), axis=0))  # takes a column to its slope
_SHADING = (np.ones_like(_X), _X, _Y)
_DAMPING = 1e-2 * np.eye(8)  # on the four motions, the gain and the shading
_SETTLED = 1.5e-3  # of the face's side; a step this small leaves an error a tenth its size
_MAX_STEP = 0.04
_MAX_ITERATIONS = 6
_SEARCH_BELOW = 0.85
_GOLDEN = 0.618034


def _appearance(near: Neighbourhood, pose: Array) -> Array:
    """The face, standardised."""
    values = cv2.GaussianBlur(near.soft_patch(pose, _SIZE), (3, 3), 0).ravel()
    values -= values.dot(_FACE_SHARE)
    values *= (likeness(values, values) + 1e-6) ** -0.5
    return values


def likeness(first: Array, second: Array) -> float:
    """Correlation of two appearances."""
    return float((first * second).dot(_FACE_SHARE))


class Aligner:
    """Holds one face's pose and template."""

    def __init__(self, plane: Array, pose: Array, time_s: float) -> None:
        self.pose = pose
        self.binning = max(1, round(side_of(pose) / PATCH_PX - 0.2))
        near = Neighbourhood(plane, pose, self.binning, 0.55)
        self.patch, self.appearance = near.patch(pose, PATCH_PX), _appearance(near, pose)
        self._template = self.appearance
        self._unrest = np.zeros_like(self._template)
        self._updates = 0
        self._learn(time_s)

    def follow(self, plane: Array, time_s: float) -> float:
        """Move the pose to this frame, and return how like the template the face is, up to 1."""
        near = Neighbourhood(plane, self.pose, self.binning, 0.55)
        self.appearance = _appearance(near, self.pose)
        if self._match() < _SEARCH_BELOW:
            near = Neighbourhood(plane, self.pose, self.binning, 1.0)
            self._search(near)
            self.appearance = _appearance(near, self.pose)
        learning = time_s >= self._learn_at_s
        for _ in range(_MAX_ITERATIONS):
            step = self._solver.dot(self.appearance - self._template).tolist()
            size = max(map(abs, step))
            x, y, grow, roll = step if size <= _MAX_STEP else (value * _MAX_STEP / size for value in step)
            # Every step is taken, however small: a threshold would turn smooth motion into jumps.
            self.pose = self.pose.dot(np.array((1 - grow, roll, -x, -roll, 1 - grow, -y, 0.0, 0.0, 1.0)).reshape(3, 3))
            if size >= _SETTLED or learning:
                self.appearance = _appearance(near, self.pose)
            if size < _SETTLED:
                break
        self.patch = near.patch(self.pose, PATCH_PX)
        score = self._match()
        if learning:
            self._learn(time_s)
        return score

    def _match(self) -> float:
        """The present appearance's `likeness` to the template."""
        return float(self.appearance.dot(self._weighted_template))

    def _search(self, near: Neighbourhood) -> None:
        """A coarse search, for motion beyond the reach of gradients."""
        wide = shrink(near.patch(self.pose, 2 * 56, span=56 / _SIZE), 56)
        scores = cv2.matchTemplate(wide, self._template.reshape(_SIZE, _SIZE)[4:-4, 4:-4], cv2.TM_CCOEFF_NORMED)
        x, y = (np.array(cv2.minMaxLoc(scores)[3]) - (len(scores) - 1) / 2) / _SIZE
        self.pose = self.pose @ np.array([[1, 0, x], [0, 1, y], [0, 0, 1]])

    def _learn(self, time_s: float) -> None:
        """Blend in the present look, and trust less the pixels that keep changing (eyes, mouth)."""
        change = self.appearance - self._template
        self._unrest += 0.15 * (change * change - self._unrest)
        self._template = self._template + min(0.5, 0.05 + 2 * float((change * change) @ _FACE_SHARE)) * change
        self._weighted_template = self._template * _FACE_SHARE
        weight = _FACE_WEIGHT / (1 + self._unrest / (4 * self._unrest @ _FACE_SHARE + 1e-3))
        template = self._template.reshape(_SIZE, _SIZE)
        down, across = _SLOPE.dot(template), template.dot(_SLOPE.T)
        motion = [across, down, across * _X + down * _Y, down * _X - across * _Y]
        jacobian = np.array([*motion, template, *_SHADING], float).reshape(-1, _SIZE**2)
        weighted = jacobian * weight
        inverse = np.linalg.inv(weighted.dot(jacobian.T) + _DAMPING)
        self._solver = inverse[: len(motion)].dot(weighted).astype(np.float32)
        # Uneven spacing, so that the updates cannot leave a rhythm of their own in the signal.
        self._updates += 1
        self._learn_at_s = time_s + 0.15 + 0.5 * (self._updates * _GOLDEN % 1)
