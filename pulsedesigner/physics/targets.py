"""Target shapes on the grid of a set of maps, and images moved from one grid to another."""

import numpy as np

from pulsedesigner.physics.field_maps import FieldMaps
from solvers.arrays import Array
from solvers.errors import InputError

Lengths = tuple[float, float, float]
_ON_THE_EDGE = 1 + 1e-9  # a voxel centre on the outline is inside, whatever the rounding


def box(maps: FieldMaps, centre: Lengths, size: Lengths) -> Array:
    """(nx, ny, nz) bool: the voxels whose centres lie in a box. A size may be infinite."""
    x, y, z = _offsets(maps, centre, size)
    return np.maximum(np.maximum(x, y), z) <= _ON_THE_EDGE


def ellipse(maps: FieldMaps, centre: Lengths, size: Lengths) -> Array:
    """(nx, ny, nz) bool: the voxels whose centres lie in the ellipsoid that fills that box."""
    x, y, z = _offsets(maps, centre, size)
    return x**2 + y**2 + z**2 <= _ON_THE_EDGE


def resampled(image: Array, name: str, source: FieldMaps, destination: FieldMaps) -> Array:
    """An image on the grid of `source`, at the voxels of `destination`: the nearest value counts.

    An image of one slice stands for every slice.
    """
    if image.shape[:2] != source.shape[:2] or image.shape[2] not in (1, source.shape[2]):
        raise InputError(
            f"The {name} has shape {image.shape} and the maps {source.shape}: "
            f"give a {name} on the grid of the maps."
        )
    nearest = [nearest_voxels(source, axis, destination.coordinates(axis)) for axis in range(3)]
    return np.broadcast_to(image, source.shape)[np.ix_(*nearest)]


def nearest_voxels(maps: FieldMaps, axis: int, coordinates: Array) -> Array:
    """The index along `axis` of the voxel nearest to each coordinate (m)."""
    return np.abs(np.subtract.outer(coordinates, maps.coordinates(axis))).argmin(axis=-1)


def _offsets(maps: FieldMaps, centre: Lengths, size: Lengths) -> tuple[Array, ...]:
    """Distances from the centre along each axis, in half sizes, shaped to broadcast."""
    distances = [np.abs(maps.coordinates(axis) - centre[axis]) for axis in range(3)]
    # Capped far outside, so that neither a tiny size nor a distant centre overflows.
    return np.ix_(*(2 * np.minimum(d, s) / s for d, s in zip(distances, size, strict=True)))
