"""The weighted ridge fit: minimise ||r||^2 + lam sum_n ||h_n||^2 / w_n, for weights w >= 0.

With K = lam I + sum_n w_n C_n C_n^H, the minimiser is h_n = w_n C_n^H K^-1 d.
"""

import numpy as np

from solvers.arrays import Array
from solvers.msso.common import lapack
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
            _ByColumns(gram, relaxation.correlations[active, own], active, weights[active], lam)
            if len(active) * part.system.shape[0] <= part.system.shape[1]
            else _ByRows(part, active, weights[active], lam)
            for part, gram, own in zip(
                relaxation.parts, relaxation.part_grams, self._entries, strict=True
            )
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
        self, gram: Gram, correlations: Array, active: Array, weights: Array, lam: float
    ) -> None:
        width = correlations.shape[1]
        self._gram = gram
        self._roots = roots = np.sqrt(weights).repeat(width)
        matrix = gram(active).reshape(len(roots), len(roots))
        matrix *= np.outer(roots, roots)
        # The same Hermitian matrix, in the order that LAPACK factors in place.
        self._factor = shifted_cholesky(np.conjugate(matrix, out=matrix).T, lam)
        self.rows = (roots * _solve(self._factor, roots * correlations.ravel())).reshape(-1, width)

    def curvature(self, blocks: Array, directions: Array) -> Array:
        rows = self._gram(blocks).reshape(*directions.shape, -1)
        crossed = (directions.conj()[:, None] @ rows)[:, 0]  # V^H C
        plain = np.einsum("nmp,mp->nm", crossed.reshape(-1, *directions.shape), directions).real
        explained = (crossed[:, : len(self._roots)].conj() * self._roots).T  # B^H V
        return plain - _inverse_form(self._factor, explained)


def shifted_cholesky(matrix: Array, shift: float) -> Array:
    """The factor L of matrix + shift I, from its lower triangle. `matrix` is overwritten."""
    diagonal = np.einsum("ii->i", matrix)
    shift = max(shift, _LEAST_SHIFT * len(matrix) * diagonal.real.max(initial=0.0))
    diagonal += shift
    factor, failed = lapack("potrf", matrix.dtype)(matrix, lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("The shifted matrix is not positive definite.")
    return factor


def forward_substitute(factor: Array, right: Array) -> Array:
    """L^-1 right."""
    return _apply("trtrs", factor, right)


def _solve(factor: Array, right: Array) -> Array:
    """(L L^H)^-1 right."""
    return _apply("potrs", factor, right)


def _apply(routine: str, factor: Array, right: Array) -> Array:
    if not len(factor):  # which LAPACK refuses
        return right
    return lapack(routine, np.result_type(factor, right))(factor, right, lower=True)[0]


def _inverse_form(factor: Array, vectors: Array) -> Array:
    """Re(vectors^H (L L^H)^-1 vectors)."""
    halves = np.ascontiguousarray(forward_substitute(factor, vectors).T).view(float)
    return halves @ halves.T
