import numpy as np
import pytest

from vitamon.io.video.orientation import Orientation
from vitamon.vision.binning import binned

ORIENTATIONS = [Orientation(turned, down, across) for turned in (False, True) for down in (1, -1) for across in (1, -1)]


@pytest.mark.parametrize("kind", ["u1", "<u2", ">u2", "i8", "f2", "f4", "f8"])
@pytest.mark.parametrize(("down", "across"), [(1, 1), (2, 2), (5, 3), (1, 4), (60, 60), (60, 15)])
def test_bins_are_plain_means_however_the_plane_is_stored(kind, down, across):
    picture = np.random.default_rng(0).integers(0, 256, (70, 80, 3)).astype(kind)
    for stored in (picture[..., 0], picture[..., 0].copy()):
        for orientation in ORIENTATIONS:
            plane = orientation.apply(stored)[3:63, 5:65]
            means = binned(plane, down, across)
            assert means.dtype == np.float32
            expected = plane.astype(float).reshape(60 // down, down, -1, across).mean(axis=(1, 3))
            np.testing.assert_allclose(means, expected, rtol=1e-6)


@pytest.mark.parametrize("kind", ["u1", "<u2"])
@pytest.mark.parametrize(("down", "across"), [(1, 1), (3, 3), (5, 3), (1, 5), (60, 15)])
def test_how_a_plane_is_stored_does_not_change_a_bit_of_its_bins(kind, down, across):
    """The tracker would grow a difference in the last bit into one in the skin's colour."""
    stored = np.random.default_rng(0).integers(0, 256, (60, 60)).astype(kind)
    for orientation in ORIENTATIONS:
        plane = orientation.apply(stored)
        np.testing.assert_array_equal(binned(plane, down, across), binned(plane.copy(order="C"), down, across))
