"""What a method returns, and what it reports on the way."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from solvers.arrays import Array


@dataclass(frozen=True)
class Step:
    """One entry of a run's history. A figure that the method does not have is None."""

    iteration: int
    seconds: float  # since the start, without the time spent in the progress callback
    residual_norm: float | None = None
    objective: float | None = None
    gap: float | None = None  # duality gap over objective
    lam: float | None = None


@dataclass(frozen=True, eq=False)
class Fit:
    """The best fit found with ``len(support)`` rows."""

    support: Array  # (K,) row indices
    rows: Array  # (K, P) their coefficients
    residual_norm: float
    lam: float | None = None  # the penalty that chose this support, in a sweep


@dataclass(frozen=True, eq=False)
class Result:
    """A solution, stored as its nonzero rows, and how it was reached."""

    support: Array  # row indices: in the order picked, else by falling row norm
    rows: Array  # (len(support), P or L) their coefficients
    n_rows: int  # N or n
    converged: bool
    stop_reason: str
    history: tuple[Step, ...] = ()
    path: tuple[Fit, ...] = ()  # by rising K, from methods that yield every K in one run
    lam: float | None = None
    gap: float | None = None  # duality gap over objective
    scores: Array | None = None  # (n,) evidence for each row, before any threshold
    extras: Mapping[str, Array] = field(default_factory=dict)  # named in each method's docstring

    @cached_property
    def coefficients(self) -> Array:
        """All rows: (N, P) or (n, L)."""
        coefficients = np.zeros((self.n_rows, self.rows.shape[1]), self.rows.dtype)
        coefficients[self.support] = self.rows
        return coefficients
