"""The positions in k-space that spokes are chosen from."""

import numpy as np

from pulsedesigner.design.regions import Maps, mask_bounds
from pulsedesigner.design.settings import DesignSettings
from pulsedesigner.design.tasks import free_axes, pulse_slices
from solvers.arrays import Array
from solvers.errors import InputError

_DEFAULT_GRID = {2: 15, 3: 7}  # candidates along each axis, by the number of axes
_MOST_CANDIDATES = 255**2
_SAME_PLACE = 6  # decimals of cycles/m


def candidate_grid(maps: Maps, settings: DesignSettings) -> Array:
    """(N, 3) candidate positions in cycles/m, nearest to the origin first."""
    axes = free_axes(settings, pulse_slices(maps, settings))
    size = settings.spokes.grid or _DEFAULT_GRID[axes]
    if size**axes > _MOST_CANDIDATES:
        most = int(_MOST_CANDIDATES ** (1 / axes))
        raise InputError(f"A grid of {size} has {size**axes} candidates: give at most {most}.")
    return _lattice(size, axes) * grid_step(maps, settings)


def grid_step(maps: Maps, settings: DesignSettings) -> float:
    """The spacing of the candidates in cycles/m."""
    return settings.spokes.k_step or natural_step(maps, settings)


def natural_step(maps: Maps, settings: DesignSettings) -> float:
    """The step in cycles/m that winds the phase by one turn across the mask."""
    axes = free_axes(settings, pulse_slices(maps, settings))
    return float(1 / mask_bounds(maps, settings)[1][:axes].max())


def around(k: Array, step: float, axes: int) -> Array:
    """The positions `k` (K, 3) and their neighbours at `step`, each once."""
    points = (_lattice(3, axes)[:, None] * step + k).reshape(-1, 3)
    first = np.unique(points.round(_SAME_PLACE) + 0.0, axis=0, return_index=True)[1]
    return points[np.sort(first)]


def among(k: Array, others: Array) -> Array:
    """(K,) bool: which positions are also in `others`."""
    return (np.abs(k[:, None] - others).max(axis=2) < 10.0**-_SAME_PLACE).any(axis=1)


def _lattice(size: int, axes: int) -> Array:
    steps = np.zeros((size**axes, 3))
    steps[:, :axes] = np.indices((size,) * axes).reshape(axes, -1).T - size // 2
    return steps[np.argsort((steps**2).sum(axis=1), kind="stable")]
