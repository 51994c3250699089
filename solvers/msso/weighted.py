"""The weighted ridge fit: minimise ||r||^2 + lam sum_n ||h_n||^2 / w_n, for weights w >= 0.

With K = lam I + sum_n w_n C_n C_n^H, the minimiser is h_n = w_n C_n^H K^-1 d.
"""

import numpy as np
import scipy

from solvers.arrays import Array
from solvers.msso.grams import Gram
from solvers.msso.relaxation import Relaxation
from solvers.problems import MSSOProblem

_LEAST_SHIFT = 1e-14  # against the largest diagonal entry; with less, Cholesky can fail


class WeightedFit:
    """The fit of every part of a problem, each by the smaller of two linear systems."""

    def __init__(self, relaxation: Relaxation, weights: Array, lam: float) -> None:
        self.weights = weights
        active = np.flatnonzero(weights)
        self._entries = relaxation.part_entries
        self._parts = [
            _ByColumns(part, gram, active, weights[active], lam)
            if len(active) * part.system.shape[0] <= part.system.shape[1]
            else _ByRows(part, active, weights[active], lam)
            for part, gram in zip(relaxation.parts, relaxation.part_grams, strict=True)
        ]
        self.point = relaxation.point(active, np.hstack([part.rows for part in self._parts]), lam)

    def curvature(self, blocks: Array, directions: Array) -> Array:
        """lam Re(V^H K^-1 V), where V has the columns C_n directions_n.

        `blocks` must begin with those of nonzero weight, in rising order.
        """
        pairs = zip(self._parts, self._entries, strict=True)
        return np.sum([part.curvature(blocks, directions[:, own]) for part, own in pairs], axis=0)


class _ByRows:
    """Factors K itself, which is M x M."""

    def __init__(self, problem: MSSOProblem, active: Array, weights: Array, lam: float) -> None:
        self._system = problem.system
        self._lam = lam
        self._factor = shifted_cholesky(self._system.outer(active, weights), lam)
        dual = _solve(self._factor, problem.observation)
        self.rows = weights[:, None] * self._system.adjoint(dual)[active]

    def curvature(self, blocks: Array, directions: Array) -> Array:
        return self._lam * _inverse_form(self._factor, self._system.images(blocks, directions))


class _ByColumns:
    """Factors lam I + B^H B, where B holds the active blocks, each times sqrt(w_n)."""

    def __init__(
        self, problem: MSSOProblem, gram: Gram, active: Array, weights: Array, lam: float
    ) -> None:
        width = problem.system.shape[0]
        self._gram = gram
        self._roots = roots = np.sqrt(weights).repeat(width)
        matrix = gram(active).reshape(len(roots), len(roots))
        matrix *= np.outer(roots, roots)
        self._factor = shifted_cholesky(matrix, lam)
        correlations = problem.system.adjoint(problem.observation)[active].ravel()
        self.rows = (roots * _solve(self._factor, roots * correlations)).reshape(-1, width)

    def curvature(self, blocks: Array, directions: Array) -> Array:
        crossed = np.einsum("npmq,mq->npm", self._gram(blocks), directions)  # C_n^H V
        plain = (directions.conj()[:, None, :] @ crossed)[:, 0].real  # V^H V
        explained = self._roots[:, None] * crossed.reshape(-1, len(blocks))[: len(self._roots)]
        return plain - _inverse_form(self._factor, explained)


def shifted_cholesky(matrix: Array, shift: float) -> Array:
    """The factor L of matrix + shift I, in the lower triangle. `matrix` is overwritten."""
    diagonal = np.einsum("ii->i", matrix)
    shift = max(shift, _LEAST_SHIFT * len(matrix) * diagonal.real.max(initial=0.0))
    diagonal += shift
    return scipy.linalg.cho_factor(matrix, lower=True, overwrite_a=True, check_finite=False)[0]


def forward_substitute(factor: Array, right: Array) -> Array:
    """L^-1 right."""
    return scipy.linalg.solve_triangular(factor, right, lower=True, check_finite=False)


def _solve(factor: Array, right: Array) -> Array:
    return scipy.linalg.cho_solve((factor, True), right, check_finite=False)


def _inverse_form(factor: Array, vectors: Array) -> Array:
    """Re(vectors^H (L L^H)^-1 vectors)."""
    halves = forward_substitute(factor, vectors)
    return (halves.conj().T @ halves).real
