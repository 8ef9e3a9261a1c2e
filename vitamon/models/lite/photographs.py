"""Drawn faces without a pulse, filmed while they are waved or in rhythmic light.

They are the likeliest things to pass for a pulse, since a codec tints their rhythm, and a study brings few of them.
"""

import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

from numpy.random import default_rng
from tqdm import tqdm

from vitamon.data.cache import Cache, Entry, digest
from vitamon.data.code_key import code_key
from vitamon.records import Clip
from vitamon.simulator.conditions import rhythmic_photo
from vitamon.simulator.faces import SKIN_TONES
from vitamon.simulator.recording import draw_person, film
from vitamon.vision.extract import load_clip

_SEED, _DURATION_S = 6002, 18.0


def filmed_photograph(number: int, cache: Cache, wanted: Sequence[str] = ("pixels",)) -> Clip:
    def build() -> Entry:
        rng = default_rng([_SEED, number])
        person = draw_person(rng, str(rng.choice(list(SKIN_TONES))))
        with tempfile.TemporaryDirectory() as scratch:
            film(rng, person, rhythmic_photo(rng), _DURATION_S, Path(scratch) / "a.mp4")
            clip = load_clip(Path(scratch) / "a.mp4", source="face", wanted=wanted)
        return {}, {"time_s": clip.time_s, "regions": clip.regions, **clip.views}

    views = dict(cache.get("photographs", digest(code_key(__name__), number, wanted), build, on_disk=wanted)[1])
    return Clip(views.pop("time_s"), views.pop("regions"), "face", views)


def filmed_photographs(numbers: Iterable[int], cache: Cache, wanted: Sequence[str] = ("pixels",)) -> list[Clip]:
    """Those in which the face was found, with the `wanted` views."""
    progress = tqdm(numbers, "filming photographs", unit="video", disable=None, delay=2)
    return [clip for number in progress if (clip := filmed_photograph(number, cache, wanted)).visible.mean() > 0.5]
