"""Sparse Bayesian learning with correlated vectors."""

import functools

import numpy as np

from solvers.arrays import Array
from solvers.mmv.covariance.bayes import evidence, learn
from solvers.mmv.covariance.support import Prune, Threshold, variance_result, zero_variances
from solvers.mmv.definition import compressed_entries, define, products_cost
from solvers.mmv.linear import adjoint
from solvers.mmv.scaled import ScaledProblem
from solvers.monitor import Monitor
from solvers.problems import MMVProblem
from solvers.result import Result
from solvers.shared_options import MaxIter, NoiseVariance, OptionalSparsity, Tol


def tmsbl(
    problem: MMVProblem,
    monitor: Monitor,
    *,
    sparsity: OptionalSparsity = None,
    noise_variance: NoiseVariance = None,
    threshold: Threshold = "corrected",
    prune: Prune = True,
    tol: Tol = 1e-4,
    max_iter: MaxIter = 2000,
) -> Result:
    """Learn a variance for each row, and one correlation matrix B between the L vectors.

    ``extras`` has "variances" (n,), and the noise, given or learnt, as "noise_variance".
    """
    scaled = ScaledProblem.of(problem).compressed()
    whitener = functools.partial(_whitener, height=len(problem.matrix))
    variances, noise, stop = learn(scaled, monitor, noise_variance, tol, max_iter, whitener)
    scores = evidence(scaled, variances, noise)
    return variance_result(
        scaled, variances, noise, scores, stop, sparsity=sparsity, threshold=threshold, prune=prune
    )


def _whitener(rows: Array, variances: Array, noise: float, height: int) -> Array:
    """B^(-1/2), where B = sum_i x_i^H x_i / g_i is held above a level.

    The level rises with the noise, and as the number of vectors nears the `height` of Y: whitened
    in full, they would then span everything alike.
    """
    normalised = rows / np.sqrt(variances)[:, None]
    values, vectors = np.linalg.eigh(adjoint(normalised) @ normalised)
    level = max(100 * noise / variances.max(), (rows.shape[1] / height) ** 4, 1e-6)
    return vectors / np.sqrt(np.maximum(values / max(values[-1], 1e-300), 0) + level)


METHOD = define(
    name="tmsbl",
    title="Temporal sparse Bayesian learning",
    family="covariance",
    advice="Like msbl, for vectors that are correlated, such as consecutive samples in time.",
    paper="Zhang and Rao 2011, Sparse signal recovery with temporally correlated source vectors "
    "using sparse Bayesian learning",
    run=tmsbl,
    estimate_seconds=products_cost(200, square=True),
    entries=compressed_entries,
    zero_extras=zero_variances,
)
