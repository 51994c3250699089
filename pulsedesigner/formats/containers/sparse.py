"""Sparse matrices, which are read as dense ones."""

from typing import Any

import numpy as np

from solvers.arrays import Array


def from_entries(shape: tuple[int, ...], rows: Array, columns: Array, values: Array) -> Array:
    """Entries in one place add up. Raises ValueError for any outside the matrix."""
    places: Any = np.ravel_multi_index((rows.astype(np.intp), columns.astype(np.intp)), shape)
    matrix = np.zeros(shape, np.result_type(values, 1.0))
    np.add.at(matrix.reshape(-1), places, values)
    return matrix


def from_columns(shape: tuple[int, ...], rows: Array, starts: Array, values: Array) -> Array:
    """Column j has the entries from ``starts[j]`` up to ``starts[j + 1]``."""
    counts: Array = np.diff(starts.astype(np.int64))
    if counts.min(initial=0) < 0 or counts.sum() > len(values):
        raise ValueError("columns that overlap")
    columns = np.repeat(np.arange(shape[1]), counts)
    return from_entries(shape, rows[: len(columns)], columns, values[: len(columns)])
