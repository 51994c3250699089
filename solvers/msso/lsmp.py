"""Least-squares matching pursuit, in recursive form."""

import itertools
from collections.abc import Iterator

import numpy as np

from solvers.arrays import Array
from solvers.method import Method
from solvers.monitor import Monitor
from solvers.msso.common import PAPER, modulation_objection
from solvers.msso.cost import lsmp_seconds
from solvers.msso.greedy import GRAM_ROUNDING, Candidates, pursue
from solvers.msso.least_squares import BlockQR
from solvers.problems import MSSOProblem
from solvers.result import Result
from solvers.shared_options import Ridge, Sparsity


def lsmp(
    problem: MSSOProblem, monitor: Monitor, *, sparsity: Sparsity, ridge: Ridge = 0.0
) -> Result:
    """Pick the unused block whose joint refit leaves the least residual.

    With Q a basis of the chosen blocks, block n lowers the squared residual by b_n^H D_n^-1 b_n,
    where b_n = C_n^H r and D_n = C_n^H (I - Q Q^H) C_n + ridge I. Both are downdated as Q grows,
    so no candidate is ever fitted.
    """
    return pursue(problem, monitor, _scores, sparsity, ridge)


def _scores(fit: BlockQR) -> Iterator[Array]:
    candidates = Candidates(fit.problem, fit.ridge)
    system = fit.problem.system
    width = system.shape[0]
    for place in itertools.count():
        # A modulation changes the candidates at each place, so their downdates start afresh.
        if place == 0 or fit.problem.modulation is not None:
            grams = _floored(candidates.grams(place)).astype(fit.problem.dtype, copy=False)
            correlations = candidates.correlations(fit.problem.observation, place)
            projected = 0
        for start in range(projected, fit.rank, width):
            added = slice(start, start + width)
            couplings = system.correlate(candidates.demodulated(fit.basis[:, added], place))
            grams -= couplings @ couplings.conj().mT
            correlations = correlations - np.dot(couplings, fit.projections[added])
        projected = fit.rank
        steps = np.linalg.solve(grams, correlations[:, :, None])[:, :, 0]
        yield np.vecdot(correlations, steps).real


def _floored(grams: Array) -> Array:
    """Lift each block above its own rounding, so that a dependent direction scores nothing."""
    traces = np.trace(grams, axis1=1, axis2=2).real
    floors = np.where(traces > 0, GRAM_ROUNDING * traces, 1.0)
    return grams + floors[:, None, None] * np.eye(grams.shape[1])


METHOD = Method(
    name="lsmp",
    title="Least-squares matching pursuit",
    family="greedy",
    advice="Picks the candidate that leaves the least error once all are refitted. "
    "Quick, and usually the lowest error for a given number of spokes: start here.",
    paper=PAPER,
    run=lsmp,
    objection=modulation_objection,
    estimate_seconds=lambda problem, options: lsmp_seconds(problem, options["sparsity"]),
)
