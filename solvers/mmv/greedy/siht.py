"""Simultaneous iterative hard thresholding, with the normalised step."""

from solvers.arrays import Array, largest, row_norms
from solvers.mmv.definition import beyond_measurements, define, products_cost
from solvers.mmv.greedy.pursuit import PAPER, pursue, thresholded
from solvers.mmv.linear import norm
from solvers.mmv.scaled import ScaledProblem
from solvers.monitor import Monitor
from solvers.problems import MMVProblem
from solvers.result import Result
from solvers.shared_options import MaxIter, Sparsity, Tol

_MOST_HALVINGS = 30


def siht(
    problem: MMVProblem,
    monitor: Monitor,
    *,
    sparsity: Sparsity,
    tol: Tol = 1e-8,
    max_iter: MaxIter = 1000,
) -> Result:
    """Take the step that is best on the support, halved while it would raise the residual."""
    scaled = ScaledProblem.of(problem).distinct()

    def update(support: Array, rows: Array, correlations: Array) -> tuple[Array, Array]:
        moving = support if len(support) else largest(row_norms(correlations), sparsity)
        image = norm(scaled.columns(moving) @ correlations[moving])
        step = (norm(correlations[moving]) / image) ** 2 if image else 1.0
        present = norm(scaled.residual(support, rows))
        for _ in range(_MOST_HALVINGS):
            trial = thresholded(support, rows, step * correlations, sparsity)
            if norm(scaled.residual(*trial)) <= present:
                return trial
            step /= 2
        return support, rows

    return pursue(scaled, monitor, update, tol, max_iter)


METHOD = define(
    name="siht",
    title="Iterative hard thresholding",
    family="greedy",
    advice="Gradient steps that keep K rows. Solves no linear system, so it suits large K.",
    paper=PAPER,
    run=siht,
    objection=beyond_measurements,
    estimate_seconds=products_cost(60),
)
