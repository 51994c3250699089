"""The least-squares fit on a support that grows by one block at a time."""

import math

import numpy as np
import scipy

from solvers.arrays import Array
from solvers.problems import MSSOProblem
from solvers.result import Fit

_RANK_TOLERANCE = 1e-10  # of a singular value, against the norm of its block
_REORTHOGONALISE_BELOW = 0.1  # likewise: more cancellation than this costs orthogonality
_EXACT = 1e-12  # a residual norm that is only rounding, against that of the observation


class BlockQR:
    """A rank-revealing QR factorisation of one problem's chosen blocks.

    A ridge is the extra rows sqrt(ridge) I below the blocks, so no Gram matrix is ever formed.
    """

    def __init__(self, problem: MSSOProblem, capacity: int, ridge: float) -> None:
        self.problem = problem
        self.ridge = ridge
        self.count = 0  # of blocks
        self.rank = 0
        self._width, self._length, _ = problem.system.shape
        size, dtype = capacity * self._width, problem.dtype
        height = self._length + (size if ridge else 0)
        self._basis = np.zeros((height, min(size, height)), dtype, order="F")
        self._factor = np.zeros((min(size, height), size), dtype, order="F")
        self._projections = np.zeros(min(size, height), dtype)
        self._residual = np.zeros(height, dtype)
        self._residual[: self._length] = problem.observation

    @property
    def basis(self) -> Array:
        """The rows of Q that belong to the observation: (M, rank)."""
        return self._basis[: self._length, : self.rank]

    @property
    def projections(self) -> Array:
        """Q^H d: (rank,)."""
        return self._projections[: self.rank]

    @property
    def residual(self) -> Array:
        return self._residual[: self._length]

    @property
    def cost(self) -> float:
        """||residual||^2 + ridge ||coefficients||^2."""
        return squared_norm(self._residual)

    def add(self, block: int) -> None:
        entries = slice(self.count * self._width, (self.count + 1) * self._width)
        columns = self._columns(block, entries)
        coupling, basis, factor = self._orthogonalise(columns)
        added = slice(self.rank, self.rank + len(factor))
        self._basis[: len(basis), added] = basis
        self._factor[: self.rank, entries] = coupling
        self._factor[added, entries] = factor
        residual = self._residual[: len(basis)]
        self._projections[added] = (residual.conj() @ basis).conj()
        residual -= basis @ self._projections[added]
        self.count += 1
        self.rank = added.stop

    def rows(self) -> Array:
        """The coefficients (count, P); of several exact minimisers, the one of least norm."""
        factor = self._factor[: self.rank, : self.count * self._width]
        solve = scipy.linalg.solve_triangular
        if self.rank == factor.shape[1]:
            solution = solve(factor, self.projections, check_finite=False)
        else:
            used = factor.any(axis=0)
            basis, triangle = np.linalg.qr(factor[:, used].conj().T)
            solution = np.zeros(len(used), factor.dtype)
            solution[used] = basis @ solve(triangle, self.projections, trans="C")
        return solution.reshape(self.count, self._width)

    def _columns(self, block: int, entries: slice) -> Array:
        columns = self.problem.block(block, self.count)
        if not self.ridge:
            return columns
        below = math.sqrt(self.ridge) * np.eye(entries.stop, self._width, -entries.start)
        return np.vstack([columns, below])

    def _orthogonalise(self, columns: Array) -> tuple[Array, Array, Array]:
        """Split `columns` into Q @ coupling + basis @ factor, dropping dependent directions."""
        known = self._basis[: len(columns), : self.rank]
        scale = math.sqrt(squared_norm(columns))
        coupling, basis, factor = _project_out(known, columns)
        left, values, right = np.linalg.svd(factor, full_matrices=False)
        rank = min(np.count_nonzero(values > _RANK_TOLERANCE * scale), len(columns) - self.rank)
        if rank < self._width:
            basis, factor = basis @ left[:, :rank], values[:rank, None] * right[:rank]
        if rank and values[rank - 1] < _REORTHOGONALISE_BELOW * scale:
            correction, basis, triangle = _project_out(known, basis)
            coupling, factor = coupling + correction @ factor, triangle @ factor
        return coupling, basis, factor


class GrowingFit:
    """The fit of every part of a problem, on one support of at most `capacity` blocks."""

    def __init__(self, problem: MSSOProblem, capacity: int, ridge: float) -> None:
        self.parts = [BlockQR(part, capacity, ridge) for part in problem.parts]
        self.support: list[int] = []
        self.rounding = _EXACT**2 * self.cost  # a cost that cannot be told from zero

    @property
    def cost(self) -> float:
        """||residual||^2 + ridge ||coefficients||^2."""
        return sum(part.cost for part in self.parts)

    def add(self, block: int) -> None:
        self.support.append(block)
        for part in self.parts:
            part.add(block)

    def fit(self, lam: float | None = None) -> Fit:
        rows = np.hstack([part.rows() for part in self.parts])
        residual_norm = math.sqrt(sum(squared_norm(part.residual) for part in self.parts))
        return Fit(np.array(self.support), rows, residual_norm, lam)


def squared_norm(values: Array) -> float:
    return float(np.vdot(values, values).real)


def _project_out(known: Array, columns: Array) -> tuple[Array, Array, Array]:
    coupling = (columns.conj().T @ known).conj().T
    basis, factor = np.linalg.qr(columns - known @ coupling)
    return coupling, basis, factor
