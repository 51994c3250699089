import numpy as np
import pytest

from pulsedesigner.physics import targets
from pulsedesigner.physics.field_maps import FieldMaps


def grid(shape, voxel):
    return FieldMaps(np.ones((*shape, 1)), np.ones(shape), (voxel,) * 3)


def test_shapes_have_their_volumes_and_centres():
    maps, centre, size = grid((60, 50, 40), 0.002), (0.01, -0.02, 0.0), (0.08, 0.04, 0.06)
    for outline, share in [(targets.box, 1.0), (targets.ellipse, np.pi / 6)]:
        inside = outline(maps, centre, size)
        assert inside.sum() * 0.002**3 == pytest.approx(share * np.prod(size), rel=0.01)
        np.testing.assert_allclose(maps.positions(inside).mean(axis=0), centre, atol=1e-12)


def test_an_image_keeps_its_place_on_a_finer_grid_and_fills_every_slice():
    image = np.arange(6.0).reshape(3, 2, 1)
    finer = targets.resampled(image, "image", grid((3, 2, 4), 0.02), grid((6, 4, 2), 0.01))
    np.testing.assert_array_equal(finer, np.kron(image, np.ones((2, 2, 2))))
