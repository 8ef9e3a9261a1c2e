"""Fitting vitamon-lite's tests to what VitaMon finds in the validation people, and in faces without a pulse."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.random import Generator, default_rng
from tqdm import tqdm

from vitamon.errors import VitamonError, reading
from vitamon.methods.lite.decoding import Decoding
from vitamon.methods.lite.frames import Frames
from vitamon.methods.lite.grid import samples
from vitamon.methods.lite.layout import PIXELS, RATE_HZ
from vitamon.methods.lite.rate import STRETCH_S
from vitamon.methods.vitamon import Vitamon
from vitamon.methods.vitamon.findings import findings
from vitamon.models.lite.augment import LiteAugmentation, happens, in_rhythmic_light, with_fresh_pulse
from vitamon.models.lite.calibration import Case, calibrated, photograph_count
from vitamon.models.lite.photographs import filmed_photographs
from vitamon.models.lite.windows import series_at
from vitamon.records import Array, BeatSeries, Clip
from vitamon.signal.resample import resample
from vitamon.simulator.noise import log_uniform
from vitamon.training.recipe import Job
from vitamon.vision.cues import BACKGROUND, CUES, KEY
from vitamon.vision.views import COLUMN_EDGES, PIXELS_PX, ROW_EDGES, grid_means

_SPEEDS = (0.75, 1.35)
_PULSELESS_SHARE = 0.5  # of the windows that are cut from a face without a pulse, of which
_FRESH_PULSE, _RHYTHMIC_LIGHT = 0.3, 0.7  # these are given one; and of the rest, these are lit in a rhythm
_NO_BACKGROUND, _NO_KEY_FRAMES = 0.15, 0.15


class Filmed(NamedTuple):
    """`beats` are when the pulse reaches the skin, and empty where there is none."""

    clip: Clip
    beats: BeatSeries


def _relit(green: Array, regions: Array, gains: Array) -> tuple[Array, Array]:
    """With (samples, 3, pixels) gains on the 20 x 20 picture applied to both."""
    squares = gains.reshape(len(gains), 3, PIXELS_PX, PIXELS_PX)
    finer = np.array([cv2.resize(square[1], green.shape[1:]) for square in squares])
    cells = grid_means([*squares.reshape(-1, PIXELS_PX, PIXELS_PX)], ROW_EDGES, COLUMN_EDGES)
    return green * finer, regions * cells.reshape(-1, len(gains), 3).swapaxes(0, 1)


def _window(rng: Generator, filmed: Filmed, picture: str, kinds: LiteAugmentation) -> Filmed:
    """Part of a recording, played faster or slower. A face without a pulse may be given one, or a rhythmic light."""
    clip, speed = filmed.clip, log_uniform(rng, *_SPEEDS)
    length_s = min(STRETCH_S * speed, clip.time_s[-1])
    start_s, time_s = rng.uniform(0, clip.time_s[-1] - length_s), np.arange(int(length_s / speed * RATE_HZ)) / RATE_HZ
    played_s, true = (clip.time_s - start_s) / speed, filmed.beats
    beats = BeatSeries((true.time_s - start_s) / speed, true.confidence, true.interval_ms / speed)
    rows = samples(Frames.of(played_s, clip.regions, clip.views), time_s)
    green, regions = (resample(played_s, x, time_s, RATE_HZ, clip.visible) for x in (clip.views[picture], clip.regions))
    colours, cues = rows[:, :-CUES].reshape(len(rows), 3, PIXELS), rows[:, -CUES:]
    if len(beats.time_s) == 0 and rows.any():
        before = colours + 1e-3
        if happens(rng, _FRESH_PULSE):
            beats = series_at(with_fresh_pulse(rng, colours, kinds))
        elif happens(rng, _RHYTHMIC_LIGHT):
            in_rhythmic_light(rng, colours, cues)
        green, regions = _relit(green, regions, (colours + 1e-3) / before)
    cues[:, BACKGROUND] *= not happens(rng, _NO_BACKGROUND)
    cues[:, KEY] *= not happens(rng, _NO_KEY_FRAMES)
    green = np.nan_to_num(green)[..., :: rng.choice([-1, 1])]
    return Filmed(replace(clip, time_s=time_s, regions=regions, views={picture: green, "cues": cues}), beats)


def _examples(
    recordings: Sequence[Filmed], picture: str, windows: int, seed: int, kinds: LiteAugmentation
) -> Iterator[Filmed]:
    yield from recordings
    pulsing, pulseless = ([one for one in recordings if bool(len(one.beats.time_s)) == alive] for alive in (1, 0))
    for number in range(windows):
        rng = default_rng([seed, 8, number])
        among = (pulseless if happens(rng, _PULSELESS_SHARE) else pulsing) or recordings
        yield _window(rng, among[int(rng.integers(len(among)))], picture, kinds)


@dataclass(frozen=True)
class Calibration:
    """The tests are fitted to every validation recording, and to `windows` varied parts of them and of photographs.

    `calibrated` says what `pulseless_weight` is. `options` are settings of `Decoding` to store with the tests.
    """

    windows: int
    pulseless_weight: float = 1.0
    options: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        if self.windows < 0 or self.pulseless_weight <= 0:
            raise VitamonError("model.calibration needs 0 or more windows, and a pulseless_weight above 0")
        with reading("model.calibration.options", "options of vitamon-lite's tests"):
            self._unfitted()

    def _unfitted(self) -> Decoding:
        return Decoding(delay=0, memory=0, **self.options or {})

    def cases(self, method: Vitamon, kinds: LiteAugmentation, job: Job) -> list[Case]:
        numbers = range(1, 2 * photograph_count(self.windows), 2)
        photographs = filmed_photographs(numbers, job.cache, ("pixels", method.view))
        recordings = [Filmed(item.clip, item.arrivals) for item in job.validation]
        recordings += [Filmed(clip, BeatSeries()) for clip in photographs]
        examples = _examples(recordings, method.view, self.windows if recordings else 0, job.seed, kinds)
        progress = tqdm(examples, "calibrating", len(recordings) + self.windows, unit="window", disable=None, delay=2)
        return [Case(findings(clip, found), beats) for clip, beats in progress if (found := method.sawtooths(clip))]

    def tests(self, method: Vitamon, kinds: LiteAugmentation, job: Job) -> Decoding | None:
        """None where there are too few right and wrong answers to fit the test of the rate to."""
        fitted = calibrated(self._unfitted(), self.cases(method, kinds, job), self.pulseless_weight)
        if fitted.pulse_weights != self._unfitted().pulse_weights:
            return fitted
        warnings.warn("model.calibration: there were too few right and wrong answers to fit the tests to", stacklevel=1)
        return None
