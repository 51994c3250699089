"""Simultaneous compressive sampling matching pursuit."""

from solvers.arrays import Array, largest, row_norms
from solvers.mmv.definition import Refit, beyond_measurements, define, products_cost
from solvers.mmv.greedy.pursuit import PAPER, pursue, safe_width, widened
from solvers.mmv.scaled import ScaledProblem
from solvers.monitor import Monitor
from solvers.problems import MMVProblem
from solvers.result import Result
from solvers.shared_options import MaxIter, Sparsity, Tol


def cosamp(
    problem: MMVProblem,
    monitor: Monitor,
    *,
    sparsity: Sparsity,
    refit: Refit = True,
    tol: Tol = 1e-8,
    max_iter: MaxIter = 100,
) -> Result:
    """Fit the support and 2K new rows, and keep the K largest rows of that fit."""
    scaled = ScaledProblem.of(problem).distinct()
    width = safe_width(2 * sparsity, sparsity, len(problem.matrix))

    def update(support: Array, rows: Array, correlations: Array) -> tuple[Array, Array]:
        trial = widened(support, correlations, width if len(support) else max(width, sparsity))
        rows = scaled.fit(trial)[0]
        kept = largest(row_norms(rows), sparsity)
        return trial[kept], rows[kept]

    return pursue(scaled, monitor, update, tol, max_iter, refit)


METHOD = define(
    name="cosamp",
    title="CoSaMP",
    family="greedy",
    advice="Adds 2K rows and keeps the best K of one fit. Best for K under a third of m.",
    paper=PAPER,
    run=cosamp,
    objection=beyond_measurements,
    estimate_seconds=products_cost(15),
)
