"""The loop and the options that the four stochastic methods share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from solvers.arrays import Array, checked_array, in_double, row_norms
from solvers.errors import InputError
from solvers.mmv.definition import Options, beyond_measurements
from solvers.mmv.linear import norm
from solvers.mmv.scaled import (
    DIVERGED,
    EXACT_FIT,
    INTERRUPTED,
    ITERATION_LIMIT,
    STALLED,
    ScaledProblem,
    Stop,
)
from solvers.mmv.stochastic.batches import Batches, checked_probabilities, chosen_size
from solvers.mmv.stochastic.objectives import EVERY_TERM, LeastSquares, Loss, OwnLoss
from solvers.monitor import Monitor
from solvers.options import Option
from solvers.problems import MMVProblem
from solvers.result import Result

PAPER = "Qin et al. 2021, Stochastic greedy algorithms for multiple measurement vectors"

Sampling = Annotated[
    Literal["uniform", "norm"],
    Option("Draw batches equally often, or by their squared spectral norms.", advanced=True),
]
Probabilities = Annotated[
    Array | None,
    Option("One probability for each batch, in place of the sampling rule.", unset="none"),
]
Dictionary = Annotated[
    Array | None,
    Option("Atoms (n, N), of which X is a combination of K.", unset="none"),
]
CallersLoss = Annotated[
    Loss | None, Option("A solvers.mmv.Loss to minimise.", unset="least squares")
]

# From Z, an unbiased gradient and each group's share of the full step to the next Z.
Update = Callable[[Array, Array, Array], Array]

_SETTLED = Stop(True, "the support has settled")
_BLOWN_UP = 1e6  # the norm of the residual, which starts at 1


@dataclass(frozen=True)
class Schedule:
    """When a search gives up."""

    tol: float
    max_iter: int
    patience: float  # steps without a new least loss, after which the best point is taken up again
    restarts: int  # how often, each time with half the step


def objective_for(
    problem: MMVProblem, dictionary: Array | None, loss: Loss | None, *, joint: bool
) -> LeastSquares:
    """The function of the codes to minimise; `joint` makes all columns share their support."""
    if dictionary is not None:
        dictionary = _checked_dictionary(dictionary, problem)
        problem = MMVProblem(problem.matrix @ dictionary, problem.measurements)
    scaled = ScaledProblem.of(problem)
    if len(scaled.kept) == 0:
        raise InputError("The matrix measures none of the atoms: give ones that it does.")
    n_groups = 1 if joint else scaled.n_vectors
    if loss is None:
        return LeastSquares(scaled.distinct(), dictionary, n_groups)
    return OwnLoss(scaled, dictionary, n_groups, loss)


def strongest(objective: LeastSquares, codes: Array, count: int, first: Array | bool) -> Array:
    """A mask (n, groups) of each group's `count` largest rows, counting those in `first` so."""
    energies = np.where(first, np.inf, objective.by_group((codes * codes.conj()).real))
    mask = np.zeros(energies.shape, bool)
    order = np.argpartition(-energies, min(count, len(codes)) - 1, axis=0)
    mask[order[:count], np.arange(objective.n_groups)] = True
    return mask


def search(
    objective: LeastSquares,
    monitor: Monitor,
    update: Update,
    batches: Batches,
    seed: int,
    schedule: Schedule,
) -> tuple[Array, Stop]:
    """The best Z that `update` reaches from zero. Each group stops by itself."""
    scaled, generator = objective.scaled, np.random.default_rng(seed)
    shape = len(scaled.kept), scaled.n_vectors
    codes = best = anchor = np.zeros(shape, scaled.measurements.dtype)
    least = objective.values(codes, scaled.measurements)
    idle, restarts = np.zeros((2, objective.n_groups), int)
    done = objective.is_solved(least, schedule.tol)
    for step in range(1, schedule.max_iter + 1):
        batch, weight = batches.draw(generator)
        with np.errstate(over="ignore", invalid="ignore"):
            gains = np.where(done, 0, 0.5**restarts)
            codes = update(codes, weight * objective.gradient(codes, batch), gains)
            codes = np.where(done, best, codes) if done.any() else codes
            residual = objective.residual(codes)
            values = objective.values(codes, residual)
            blown = ~np.isfinite(values) | (norm(residual) > _BLOWN_UP)
        improved = values < least
        best, least = np.where(improved, codes, best), np.where(improved, values, least)
        idle = np.where(improved | done, 0, idle + 1)
        if blown.any() and not schedule.restarts:
            return best, DIVERGED
        if (stuck := (idle >= schedule.patience) | (blown & (idle > 0))).any():
            codes, idle, restarts = np.where(stuck, best, codes), idle * ~stuck, restarts + stuck
            residual = objective.residual(codes)
        if _report(objective, monitor, codes, residual):
            return best, INTERRUPTED
        done |= objective.is_solved(least, schedule.tol) | (restarts > schedule.restarts)
        # One batch may change nothing by chance, so the change is judged over two passes.
        if step % (2 * len(batches)) == 0:
            change = objective.by_group(row_norms((codes - anchor).T) ** 2)
            size = objective.by_group(row_norms(codes.T) ** 2)
            done |= (change <= (schedule.tol / 10) ** 2 * size) & (idle > 0)
            anchor = codes
        if done.all():
            return best, STALLED
    return best, ITERATION_LIMIT


def conclude(
    objective: LeastSquares, codes: Array, stop: Stop, sparsity: int, tol: float, refit: bool
) -> Result:
    """The result. A search that ended by itself has converged if a full gradient agrees."""
    support = objective.by_group(codes != 0) > 0
    fitted = objective.minimiser(support, codes)
    descent = objective.full_step * objective.gradient(fitted, EVERY_TERM)
    if stop is STALLED:
        is_open = strongest(objective, fitted - descent / 2, sparsity, False) & ~support
        stop = STALLED if np.abs(is_open * descent).max() > max(tol, 1e-8) else _SETTLED
    scores = row_norms(fitted - descent)
    codes = fitted if refit else codes
    codes = codes * (row_norms(codes) > objective.scaled.roundoff)[:, None]
    values = objective.values(codes, objective.residual(codes))
    if objective.is_solved(values, tol).all():
        stop = EXACT_FIT
    used = np.flatnonzero(codes.any(axis=1))
    return objective.expanded(objective.scaled.result(used, codes[used], stop, scores=scores))


def objection(problem: MMVProblem, options: Options) -> str | None:
    """Checks the options that no form checks, and the sparsity."""
    height, sparsity = len(problem.matrix), options["sparsity"]
    if options["probabilities"] is not None:
        size = chosen_size(height, sparsity, options["batch_size"])
        checked_probabilities(options["probabilities"], -(-height // size))
    if options["dictionary"] is not None:
        n_atoms = _checked_dictionary(options["dictionary"], problem).shape[1]
        if sparsity > n_atoms:
            return f"The dictionary has {n_atoms} atoms: ask for at most that many, not {sparsity}."
    if not isinstance(options["loss"], Loss | None):
        raise InputError("The loss is not a Loss: give solvers.mmv.Loss(value, gradient).")
    return beyond_measurements(problem, options)


def zero_codes(n_rows: int, n_vectors: int, options: Options) -> dict[str, Array]:
    """The extras of X = 0."""
    if options["dictionary"] is None:
        return {}
    return {"codes": np.zeros((np.shape(options["dictionary"])[1], n_vectors))}


def _report(objective: LeastSquares, monitor: Monitor, codes: Array, residual: Array) -> bool:
    scale = objective.scaled.scale
    return monitor.report(
        residual_norm=norm(residual) * scale,
        objective=float(objective.values(codes, residual).sum()) * scale * scale,
        estimate=lambda: objective.signal(codes),
    )


def _checked_dictionary(dictionary: Array, problem: MMVProblem) -> Array:
    dictionary = in_double(checked_array(dictionary, "dictionary", "n, atoms"))
    if len(dictionary) != problem.matrix.shape[1]:
        raise InputError(
            f"The dictionary has {len(dictionary)} rows and the matrix {problem.matrix.shape[1]} "
            "columns: give one row for each column."
        )
    return dictionary
