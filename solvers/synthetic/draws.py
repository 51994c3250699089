"""The random parts of a problem, made without a second copy of a large matrix."""

import math
from typing import Any, Literal

import numpy as np

from solvers.arrays import Array
from solvers.errors import InputError
from solvers.memory import memory_shortage
from solvers.metrics import SparseRows

Scaling = Literal["unit", "variance-1/m", "variance-1"]


class Draws:
    """The random parts of one problem. All values have variance 1."""

    def __init__(self, seed: int, is_complex: bool, single_precision: bool = False) -> None:
        self._matrix, self._support, self._rows, self._noise = np.random.default_rng(seed).spawn(4)
        self._real: Any = np.dtype(np.float32 if single_precision else np.float64)
        self._dtype = np.result_type(self._real, np.complex64) if is_complex else self._real

    def matrix(self, height: int, width: int) -> Array:
        return self._normal(self._matrix, (height, width))

    def rows(self, count: int, width: int) -> Array:
        return self._normal(self._rows, (count, width))

    def support(self, n_rows: int, count: int) -> Array:
        if count > n_rows:
            raise InputError(f"{count} of {n_rows} rows cannot be nonzero: lower the sparsity.")
        return np.sort(self._support.choice(n_rows, count, replace=False))

    def sources(self, n_rows: int, n_sources: int, count: int) -> SparseRows:
        """Columns with `count` Laplace entries each, on supports of their own."""
        supports = np.array([self.support(n_rows, count) for _ in range(n_sources)])
        # A Gaussian whose variance is exponential is Laplace, and stays circular if complex.
        values = self.rows(n_sources, count) * np.sqrt(self._rows.exponential(size=supports.shape))
        union = np.unique(supports)
        rows = np.zeros((len(union), n_sources), self._dtype)
        rows[np.searchsorted(union, supports), np.arange(n_sources)[:, None]] = values
        return SparseRows(union, rows)

    def noisy(self, clean: Array, variance: float) -> Array:
        if variance == 0:
            return clean
        return clean + math.sqrt(variance) * self._normal(self._noise, clean.shape)

    def _normal(self, stream: np.random.Generator, shape: tuple[int, ...]) -> Array:
        check_memory(shape, self._dtype)
        values = np.empty(shape, self._dtype)
        stream.standard_normal(dtype=self._real, out=values.view(self._real))
        if self._dtype.kind == "c":
            values *= math.sqrt(0.5)
        return values


def scale_columns(matrix: Array, columns: Scaling) -> Array:
    """In place, and without a second array of the same size."""
    if columns == "variance-1/m":
        matrix /= math.sqrt(len(matrix))
    elif columns == "unit":
        parts = (matrix.real, matrix.imag) if matrix.dtype.kind == "c" else (matrix,)
        matrix /= np.sqrt(sum(np.einsum("ij,ij->j", part, part) for part in parts))
    return matrix


def correlate(values: Array, correlation: float) -> Array:
    """In place: columns i and j get the correlation c^|i - j|, and keep their variance."""
    values[:, 1:] *= math.sqrt(1 - correlation**2)
    # The recursion x_j += c x_(j-1), unrolled by doubling so that NumPy does the loop.
    for row in values:
        shift = 1
        while shift < len(row) and correlation**shift > 1e-17:
            row[shift:] += correlation**shift * row[:-shift]
            shift *= 2
    return values


def check_memory(shape: tuple[int, ...], dtype: np.dtype) -> None:
    # Twice the array, to leave room for solving.
    if shortage := memory_shortage(2 * math.prod(shape) * dtype.itemsize):
        size = " × ".join(map(str, shape))
        raise InputError(f"Working with an array of {size} takes {shortage}: choose smaller sizes.")
