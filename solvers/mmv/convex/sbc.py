"""Split Bregman iteration for joint basis pursuit."""

import numpy as np

from solvers.arrays import row_norms
from solvers.mmv.convex.equality import Constraint, Normalise, outside_range
from solvers.mmv.definition import compressed_entries, define, products_cost
from solvers.mmv.linear import adjoint, norm
from solvers.monitor import Monitor
from solvers.problems import MMVProblem
from solvers.result import Result
from solvers.shared_options import MaxIter, OptionalSparsity, Tol
from solvers.stops import INTERRUPTED, ITERATION_LIMIT, TOLERANCE_MET

_FIT_WEIGHT = 10  # of A X = B, over that of the split X = Z
_THRESHOLD = 0.1  # over the largest row of A^H B


def sbc(
    problem: MMVProblem,
    monitor: Monitor,
    *,
    sparsity: OptionalSparsity = None,
    normalise: Normalise = None,
    tol: Tol = 1e-6,
    max_iter: MaxIter = 5000,
) -> Result:
    """Alternate a least-squares X with a shrunk copy Z, adding back what each constraint lacks."""
    constraint = Constraint.of(problem, normalise)
    matrix, target = constraint.matrix, constraint.target
    threshold = _THRESHOLD * row_norms(constraint.least_norm()).max()
    sparse = split_debt = np.zeros_like(constraint.least_norm())
    fit_debt = np.zeros_like(target)
    stop = ITERATION_LIMIT
    for _ in range(max_iter):
        # With orthonormal rows, the least-squares step needs no factorisation.
        anchor = sparse - split_debt
        image = matrix @ anchor
        correction = _FIT_WEIGHT / (1 + _FIT_WEIGHT) * (target + fit_debt - image)
        fit_debt = fit_debt + target - image - correction
        shifted = sparse + adjoint(matrix) @ correction
        sparse = shifted * (1 - threshold / np.maximum(row_norms(shifted), threshold))[:, None]
        split_debt = shifted - sparse
        misfit = target - matrix @ sparse
        if constraint.report(monitor, sparse, misfit):
            stop = INTERRUPTED
            break
        if norm(misfit) <= tol and constraint.gap(sparse, fit_debt) <= tol:
            stop = TOLERANCE_MET
            break
    return constraint.result(sparse, stop, sparsity, gap=constraint.gap(sparse, fit_debt))


METHOD = define(
    name="sbc",
    title="Split Bregman",
    family="convex",
    advice="The least sum of row norms that fits exactly, by cheap steps. Needs no K.",
    paper="As compared in Qin et al. 2021, Stochastic greedy algorithms for multiple measurement "
    "vectors",
    run=sbc,
    objection=outside_range,
    estimate_seconds=products_cost(600),
    entries=compressed_entries,
)
