"""Gaps cut into a real fingertip recording, as if the finger had been lifted."""

from dataclasses import replace

import numpy as np

from vitamon.data.cache import digest
from vitamon.data.code_key import code_key
from vitamon.data.prepared import Prepared
from vitamon.simulator.finger_scene import covering
from vitamon.vision.sampler import UNCOVERED
from vitamon.vision.views import COLOUR_VIEWS


def intermittently_covered(item: Prepared, seed: int) -> Prepared:
    """With gaps cut in as BayesHeart's paper has them: 1 to 3 s after every 5 to 10 s."""
    clip = item.clip
    covered = covering(np.random.default_rng([seed, int(item.input_hash or "0", 16)]), clip.time_s)
    regions = np.where(covered[:, None, None], clip.regions, np.nan)
    views = {
        name: np.where(covered[:, None], rows, np.nan) if name in COLOUR_VIEWS else rows
        for name, rows in clip.views.items()
    }
    cut = replace(clip, regions=regions, views=views, problem=UNCOVERED)
    return replace(item, clip=cut, clip_key=digest(code_key(__name__), item.clip_key, "intermittent", seed))
