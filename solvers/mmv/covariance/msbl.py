"""Multiple sparse Bayesian learning."""

from solvers.mmv.covariance.bayes import evidence, learn
from solvers.mmv.covariance.support import Prune, Threshold, variance_result, zero_variances
from solvers.mmv.definition import compressed_entries, define, products_cost
from solvers.mmv.scaled import ScaledProblem
from solvers.monitor import Monitor
from solvers.problems import MMVProblem
from solvers.result import Result
from solvers.shared_options import MaxIter, NoiseVariance, OptionalSparsity, Tol


def msbl(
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
    """Learn a variance for each row, taking the L vectors as independent.

    ``extras`` has "variances" (n,), and the noise, given or learnt, as "noise_variance".
    """
    scaled = ScaledProblem.of(problem).compressed()
    variances, noise, stop = learn(scaled, monitor, noise_variance, tol, max_iter)
    scores = evidence(scaled, variances, noise)
    return variance_result(
        scaled, variances, noise, scores, stop, sparsity=sparsity, threshold=threshold, prune=prune
    )


METHOD = define(
    name="msbl",
    title="Sparse Bayesian learning",
    family="covariance",
    advice="Learns the variance of each row and of the noise. Often the most accurate, and can "
    "find more rows than there are measurements.",
    paper="Wipf and Rao 2007, An empirical Bayesian strategy for solving the simultaneous sparse "
    "approximation problem",
    run=msbl,
    estimate_seconds=products_cost(200, square=True),
    entries=compressed_entries,
    zero_extras=zero_variances,
)
