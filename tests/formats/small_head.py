"""Small computed maps, on which a design takes milliseconds."""

import numpy as np

from pulsedesigner.design import DesignSettings
from pulsedesigner.physics.field_maps import FieldMaps

VOXEL_SIZE = (0.012, 0.015, 0.01)
QUICK = DesignSettings().changed(spokes={"count": 2, "grid": 5}, method={"starts": 1})


def small_head(slices=1, seed=0, **more):
    """Four channels on a 12 x 10 grid, with B0, and with no symmetry that could hide a sign."""
    rng = np.random.default_rng(seed)
    x, y, z = np.meshgrid(*(np.linspace(-1, 1, n) for n in (12, 10, slices)), indexing="ij")
    coils = 1.5 * np.exp(1j * (np.pi / 2 * np.arange(4) + rng.uniform(0, 0.5, 4)))
    distance = np.hypot(abs((x + 1j * y)[..., None] - coils), 0.3 * z[..., None] - rng.random(4))
    b1 = 1e-7 * np.exp(-2j * distance) / distance
    return FieldMaps(b1, np.hypot(x, y) < 1, VOXEL_SIZE, b0=40 * x - 25 * y**2 + 9 * z, **more)


def save_head(path, maps):
    """Write maps in the plainest form, and return the words that read them back."""
    np.savez(path, b1=maps.b1 * 1e6, mask=maps.mask, b0=maps.b0)
    units = ["--b1-unit", "uT/V", "--b0-unit", "Hz"]
    return [str(path), "--axes", "xyzc", "--voxel-size", "12,15,10", *units]
