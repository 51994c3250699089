"""Thins a long vector to what the screen can show, without losing a peak."""

import math
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Array


@dataclass(frozen=True)
class Bins:
    """Equal runs of rows that cover a window. They stay in place while the window slides."""

    first: int
    size: int
    count: int

    @classmethod
    def covering(cls, low: float, high: float, most: int) -> "Bins":
        size = max(math.ceil((high - low) / max(most, 1)), 1)
        first = max(math.floor(low), 0) // size * size
        return cls(first, size, max(math.ceil(high) - first, 0) // size + 1)


@dataclass(frozen=True, eq=False)
class LongVector:
    """Values at some of many rows."""

    indices: Array  # (K,) rising
    values: Array  # (K,) or (K, L), not negative

    @classmethod
    def at(cls, indices: Array, values: Array) -> "LongVector":
        order = np.argsort(indices, kind="stable")
        return cls(indices[order], values[order])

    @classmethod
    def of(cls, values: Array) -> "LongVector":
        """The nonzero magnitudes of a whole vector."""
        indices = np.flatnonzero(values != 0)
        return cls(indices, np.abs(values if len(indices) == len(values) else values[indices]))

    @property
    def peak(self) -> float:
        return float(self.values.max(initial=0))

    def only(self, rows: Array) -> "LongVector":
        is_kept = np.isin(self.indices, rows)
        return LongVector(self.indices[is_kept], self.values[is_kept])

    def peaks(self, bins: Bins) -> tuple[Array, Array]:
        """The number of each bin that holds any values, and the largest of them."""
        edges = np.searchsorted(self.indices, bins.first + bins.size * np.arange(bins.count + 1))
        filled = np.flatnonzero(np.diff(edges))
        if not len(filled):
            return filled, self.values[:0]
        return filled, np.maximum.reduceat(self.values[: edges[-1]], edges[filled], axis=0)
