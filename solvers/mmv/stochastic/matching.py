"""Stochastic gradient matching pursuit, for a joint support or one for each column."""

from collections.abc import Callable

import numpy as np

from solvers.arrays import Array
from solvers.mmv.definition import Refit, StepRule
from solvers.mmv.greedy.pursuit import safe_width
from solvers.mmv.stochastic.batches import Batches, chosen_size
from solvers.mmv.stochastic.search import (
    CallersLoss,
    Dictionary,
    Probabilities,
    Sampling,
    Schedule,
    conclude,
    objective_for,
    search,
    strongest,
)
from solvers.monitor import Monitor
from solvers.problems import MMVProblem
from solvers.result import Result
from solvers.shared_options import BatchSize, MaxIter, Seed, Sparsity, Tol


def matching(*, joint: bool) -> Callable[..., Result]:
    """The method's function; `joint` makes all columns share their support."""

    def run(
        problem: MMVProblem,
        monitor: Monitor,
        *,
        sparsity: Sparsity,
        batch_size: BatchSize = None,
        sampling: Sampling = "uniform",
        probabilities: Probabilities = None,
        dictionary: Dictionary = None,
        loss: CallersLoss = None,
        step: StepRule = "safe",
        refit: Refit = True,
        seed: Seed = 0,
        tol: Tol = 1e-6,
        max_iter: MaxIter = 300,
    ) -> Result:
        """Add the 2K largest rows of one batch's gradient, minimise on all, and keep K.

        With a dictionary D, X = D @ ``extras["codes"]``, and the codes have the K rows.
        """
        objective = objective_for(problem, dictionary, loss, joint=joint)
        height = len(problem.matrix)
        size = chosen_size(height, sparsity, batch_size)
        batches = Batches.of(objective.scaled.matrix, size, sampling, probabilities)
        is_printed = step == "printed"
        schedule = Schedule(tol, max_iter, np.inf if is_printed else 10 + len(batches) // 2)
        width = safe_width(2 * sparsity, sparsity, height)

        def update(codes: Array, gradient: Array, gains: Array) -> Array:
            support = objective.by_group(codes != 0) > 0
            if is_printed or width == 2 * sparsity:
                free = support | strongest(objective, gradient, 2 * sparsity, False)
            else:
                free = strongest(objective, gradient, sparsity + width, support)
            fitted = objective.minimiser(free & (gains > 0), codes)
            return fitted * strongest(objective, fitted, sparsity, False)

        codes, stop = search(objective, monitor, update, batches, seed, schedule)
        return conclude(objective, codes, stop, sparsity, tol, refit)

    return run
