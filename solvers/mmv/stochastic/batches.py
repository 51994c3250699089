"""Splits the measurements into batches, and draws them at random."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Array, checked_array
from solvers.errors import InputError


@dataclass(frozen=True, eq=False)
class Batches:
    """Runs of `size` consecutive measurements out of `height`; the last may be shorter."""

    height: int
    size: int
    probabilities: Array

    @classmethod
    def of(cls, matrix: Array, size: int, sampling: str, given: Array | None) -> "Batches":
        starts = range(0, len(matrix), size)
        if given is not None:
            weights = checked_probabilities(given, len(starts))
        elif sampling == "norm":
            weights = np.array([np.linalg.norm(matrix[at : at + size], 2) ** 2 for at in starts])
        else:
            weights = np.ones(len(starts))
        return cls(len(matrix), size, weights / weights.sum())

    def __len__(self) -> int:
        return len(self.probabilities)

    def draw(self, generator: np.random.Generator) -> tuple[slice, float]:
        """A batch, and the weight that makes its mean gradient unbiased."""
        edges = self.probabilities.cumsum()
        index = int(edges.searchsorted(generator.random() * edges[-1], side="right"))
        start, end = index * self.size, min((index + 1) * self.size, self.height)
        return slice(start, end), (end - start) / self.height / self.probabilities[index]


def chosen_size(height: int, sparsity: int, batch_size: int | None) -> int:
    """The size asked for, or else that of up to five equal batches of at least 2K."""
    if batch_size:
        return min(batch_size, height)
    return -(-height // int(np.clip(height // (2 * sparsity), 1, 5)))


def checked_probabilities(given: Array, count: int) -> Array:
    """`given` as `count` weights, of which the largest is 1."""
    weights = checked_array(given, "list of probabilities", "batches")
    if len(weights) != count:
        raise InputError(
            f"There are {len(weights)} probabilities for {count} batches: give one for each "
            "batch, or change batch_size."
        )
    if np.iscomplexobj(weights) or weights.min() < 0 or not weights.any():
        raise InputError("The probabilities must be real and not negative, and one must be over 0.")
    return weights.astype(float) / weights.max()
