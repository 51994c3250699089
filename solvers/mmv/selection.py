"""Decides which of a method's best rows stand out from noise of unknown variance."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from solvers.arrays import Array, largest, row_norms
from solvers.mmv.linear import adjoint, norm
from solvers.mmv.scaled import ScaledProblem

_FALSE_DISCOVERY_RATE = 0.003
_INDEPENDENT = 1e-5  # least distance of a unit column from the span of those ranked above it
_FINEST_RESIDUAL = 1e-9  # the downdates below cannot tell smaller relative residuals apart


def information_cost(scaled: ScaledProblem, count: Array | int, residual_norm: ArrayLike) -> Array:
    """log ||residual||^2, plus what `count` rows could take off it by fitting noise alone.

    A row of noise leaves a share of the residual's energy that has a beta distribution. The j-th
    row must beat its quantile at j / n times the false discovery rate.
    """
    height, rank = scaled.measurements.shape
    # Vectors that repeat one another are no further evidence.
    n_vectors = scaled.n_vectors if rank == height else rank
    half = n_vectors * (1 if np.iscomplexobj(scaled.measurements) else 0.5)
    order = np.arange(1, np.max(count) + 1)
    chances = _FALSE_DISCOVERY_RATE * order / len(scaled.kept)
    shares = scipy.special.betaincinv(half * np.maximum(height - order, 0.5), half, chances)
    floor = max(scaled.roundoff, _FINEST_RESIDUAL)
    return 2 * np.log(np.maximum(residual_norm, floor)) - np.log(shares).cumsum()[count - 1]


def significant_rows(scaled: ScaledProblem, scores: Array, count: int | None = None) -> Array:
    """The best-scoring rows, thinned by dropping the one that a least-squares fit misses least.

    `count` rows remain, or else the number with the least `information_cost`, and at least one.
    """
    height = len(scaled.measurements)
    n_candidates = max(height - 1, 1) if count is None else (height + count) // 2
    candidates = largest(scores, n_candidates)
    distances = np.abs(np.diagonal(np.linalg.qr(scaled.columns(candidates), mode="r")))
    ranked, residual_norms = _eliminate(scaled, candidates[distances > _INDEPENDENT])
    if count is None:
        costs = information_cost(scaled, np.arange(1, len(ranked) + 1), residual_norms)
        count = int(np.argmin(costs)) + 1
    return ranked[:count]


def beats_noise(scaled: ScaledProblem, support: Array) -> bool:
    """Whether `support` explains more of the measurements than it would of pure noise."""
    return bool(information_cost(scaled, len(support), norm(scaled.fit(support)[1])) < 0)


def _eliminate(scaled: ScaledProblem, candidates: Array) -> tuple[Array, list[float]]:
    """`candidates`, the last to be dropped first, and the residual norm of each leading part."""
    basis, triangle = np.linalg.qr(scaled.columns(candidates))
    projection = adjoint(basis) @ scaled.measurements
    root = scipy.linalg.solve_triangular(triangle, np.eye(len(candidates)))
    rows, inverse_gram = root @ projection, root @ adjoint(root)
    residual_norms = [norm(scaled.measurements - basis @ projection)]
    ranked = candidates.copy()
    for last in range(len(ranked) - 1, 0, -1):
        variances = np.maximum(inverse_gram.diagonal().real, 1)  # 1 is the least for unit columns
        losses = row_norms(rows) / np.sqrt(variances)
        weakest = int(losses.argmin())
        residual_norms.append(float(np.hypot(residual_norms[-1], losses[weakest])))
        for array in (ranked, rows, inverse_gram, inverse_gram.T):
            array[[weakest, last]] = array[[last, weakest]]
        gain = inverse_gram[:last, last, None] / variances[weakest]
        rows = rows[:last] - gain * rows[last]
        inverse_gram = inverse_gram[:last, :last] - gain * inverse_gram[last, :last]
    return ranked, residual_norms[::-1]
