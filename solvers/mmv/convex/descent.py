"""Block coordinate descent for min ||Y - A Z||^2 / 2 + sum_i penalty_i ||z_i||, unit columns."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvers.arrays import Array, largest, row_norms
from solvers.mmv.linear import adjoint, inner, norm
from solvers.mmv.scaled import ScaledProblem

_FIRST_ROWS = 50
_FEW_ROWS = 128  # cheaper to sweep than to choose among
_DEPTH = 6  # sweeps between extrapolations
_MOST_CYCLES = 40  # of `_DEPTH` sweeps, before the working set is chosen again


class Iterate(NamedTuple):
    """A point, and how good it is."""

    support: Array
    rows: Array
    scores: Array  # (n,) row norms of Z + A^H (Y - A Z)
    residual_norm: float
    objective: float
    gap: float  # duality gap over objective


def descend(
    scaled: ScaledProblem, penalties: Array, support: Array, rows: Array, tol: float
) -> Iterator[Iterate]:
    """Yield the start, and then without end the result of each round on a working set."""
    matrix, measurements = scaled.matrix, scaled.measurements
    while True:
        residual = measurements - matrix[:, support] @ rows
        correlations = (adjoint(residual) @ matrix).conj().T
        sizes = row_norms(correlations)
        penalty = float(penalties[support] @ row_norms(rows))
        pull = inner(rows, correlations[support])
        objective, gap = _gap(norm(residual) ** 2, penalty, pull, (sizes / penalties).max())
        scores = sizes.copy()
        scores[support] = row_norms(rows + correlations[support])
        yield Iterate(support, rows, scores, norm(residual), objective, gap)

        working, goal = _next_round(sizes - penalties, support, gap, tol)
        start = np.zeros((len(working), rows.shape[1]), rows.dtype)
        start[: len(support)] = rows
        solved = _solve_subset(matrix[:, working], measurements, penalties[working], start, goal)
        nonzero = solved.any(axis=1)
        support, rows = working[nonzero], solved[nonzero]


def _next_round(violations: Array, support: Array, gap: float, tol: float) -> tuple[Array, float]:
    """The working set, which starts with `support`, and the gap to reach on it."""
    violations[support] = -np.inf
    n_outside = len(violations) - len(support)
    if len(violations) <= _FEW_ROWS:
        return np.append(support, largest(violations, n_outside)), tol
    n_violators = int(np.count_nonzero(violations > 0))
    n_new = min(max(len(support), _FIRST_ROWS), 2 * n_violators + 5, n_outside)
    # While rows are still missing, a rough answer is enough to find them.
    goal = max(tol / 2, gap * (0.1 if n_violators > len(support) // 20 else 1e-4))
    return np.append(support, largest(violations, n_new)), goal


def _gap(misfit: float, penalty: float, pull: float, steepest: float) -> tuple[float, float]:
    """The objective, and its relative gap to the dual at the residual over max(1, `steepest`).

    `misfit` is ||R||^2 and `pull` is <Z, A^H R>.
    """
    shrink = 1 / max(steepest, 1.0)
    objective = misfit / 2 + penalty
    gap = (1 - shrink) ** 2 * misfit / 2 + penalty - shrink * pull
    return objective, max(float(gap / objective), 0.0)


def _solve_subset(
    columns: Array, measurements: Array, penalties: Array, start: Array, goal: float
) -> Array:
    """Sweeps with Anderson extrapolation. Rows are held transposed, as the kernel wants them."""
    from solvers.mmv.kernels import sweep_rows

    gram = columns.T @ columns.conj()
    products = measurements.T @ columns.conj()
    energy = norm(measurements) ** 2

    def assess(rows: Array, correlations: Array) -> tuple[float, float]:
        pull = inner(rows, correlations)
        misfit = max(energy - inner(rows, products) - pull, 0.0)
        steepest = (row_norms(correlations.T) / penalties).max()
        return _gap(misfit, float(penalties @ row_norms(rows.T)), pull, steepest)

    rows = start.T.copy()
    correlations = products - rows @ gram
    history = np.empty((_DEPTH, *rows.shape), rows.dtype)
    for _ in range(_MOST_CYCLES):
        sweep_rows(gram, penalties, rows, correlations, history)
        objective, gap = assess(rows, correlations)
        if gap <= goal:
            break
        leap = _extrapolate(history)
        leap_correlations = products - leap @ gram
        if assess(leap, leap_correlations)[0] < objective:
            rows, correlations = leap, leap_correlations
    # The last sweep has exact zeros, which an extrapolation has not.
    return history[-1].T


def _extrapolate(history: Array) -> Array:
    """The affine combination of the sweeps whose combined step is least."""
    flat = history.reshape(len(history), -1)
    steps = np.diff(flat, axis=0)
    overlaps = (steps.conj() @ steps.T).real
    overlaps = overlaps / (overlaps.trace() or 1) + 1e-12 * np.eye(len(steps))
    weights = np.linalg.solve(overlaps, np.ones(len(steps)))
    return (weights / weights.sum() @ flat[1:]).reshape(history.shape[1:])
