"""One small set of maps, with unequal sides, unequal voxel sizes and no symmetry."""

import numpy as np

SHAPE = (14, 11, 6)
CHANNELS = 4
VOXEL_MM = np.array([8.0, 10.0, 12.0])
GAMMA_BAR = 42.577478e6


def centres_mm(axis, shape=SHAPE):
    return (np.arange(shape[axis]) - (shape[axis] - 1) / 2) * VOXEL_MM[axis]


def fields(shape=SHAPE, channels=CHANNELS):
    """B1+ in T/V, the mask, and B0 in Hz."""
    x, y, z = np.meshgrid(*(np.linspace(-1, 1, n) * (n > 1) for n in shape), indexing="ij")
    angles = 2 * np.pi * np.arange(channels) / channels + 0.3
    toward = x[..., None] * np.cos(angles) + y[..., None] * np.sin(angles)
    magnitude = 5e-8 * (1.3 + 0.8 * toward + 0.1 * z[..., None]) * (1 + 0.05 * angles)
    b1 = magnitude * np.exp(1j * (angles + 1.2 * toward + 0.2 * z[..., None]))
    mask = (x - 0.1) ** 2 + (y + 0.15) ** 2 + 0.4 * (z - 0.2) ** 2 < 0.7
    return b1, mask, 60 * x * y + 25 * z + 40 * x


B1, MASK, B0 = fields()


def sar_matrices(count=7, channels=CHANNELS):
    """(count, channels, channels), Hermitian and positive."""
    parts = np.random.default_rng(3).normal(size=(count, channels, channels, 2)) @ [1, 1j]
    return parts @ parts.conj().transpose(0, 2, 1) * 1e-3


def assert_same_maps(maps):
    """To the precision of the single-precision forms."""
    np.testing.assert_array_equal(maps.mask, MASK)
    np.testing.assert_allclose(maps.b1[MASK], B1[MASK], rtol=1e-5, atol=0)
    np.testing.assert_allclose(maps.b0[MASK], B0[MASK], rtol=0, atol=1e-3)
    np.testing.assert_allclose(maps.voxel_size, VOXEL_MM / 1e3, rtol=1e-6)
    np.testing.assert_allclose(maps.centre, 0, atol=1e-8)
    assert maps.calibrated
