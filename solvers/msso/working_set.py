"""Solves the relaxation on a few rows at a time, and checks the result on all of them."""

import dataclasses
import itertools
from collections.abc import Callable, Iterator

import numpy as np

from solvers.arrays import Array
from solvers.msso.relaxation import Point, Relaxation

# Takes the working set's Gram matrix (W, P, W, P), a point of only its rows, and an absolute gap.
# Yields better rows (W, P) at short intervals, and ends once it has reached the gap.
Improver = Callable[[Array, Point, float], Iterator[Array]]
# Improves a state (2, W, P) in place: the rows, then their correlations C_n^H r.
Sweep = Callable[[Array], None]

_GAP_REDUCTION = 0.1  # asked of each working set
_SWEEPS_PER_CHECK = 5
_CHECKS_PER_YIELD = 10


def on_working_sets(relaxation: Relaxation, start: Point, improve: Improver) -> Iterator[Point]:
    point, gap = start, np.inf
    while len(blocks := point.working_set()):
        part = dataclasses.replace(
            point, coefficients=point.coefficients[blocks], correlations=point.correlations[blocks]
        )
        before, gap = point, min(gap, _GAP_REDUCTION * point.gap * point.objective)
        for rows in improve(relaxation.gram(blocks), part, gap):
            point = relaxation.pruned(relaxation.point(blocks, rows, point.lam))
            yield point
        if np.array_equal(point.coefficients, before.coefficients):
            return
        if _is_stuck(before, point):
            gap *= _GAP_REDUCTION


def _is_stuck(before: Point, after: Point) -> bool:
    """Whether a round left J as it was, or the gap, although few rows were missing.

    Pruning a smoothed solution can reopen all of the gap that the round had closed.
    """
    if after.objective >= before.objective:
        return True
    has_its_rows = len(after.working_set()) < 1.1 * len(before.working_set())
    return has_its_rows and after.gap > 0.9 * before.gap


def accelerated(sweep: Sweep, start: Point, gap: float, smoothing: float = 0.0) -> Iterator[Array]:
    """Repeat `sweep` with Nesterov's momentum, which restarts whenever a sweep raises J.

    With `smoothing`, each row norm in J is replaced by sqrt(||h_n||^2 + smoothing^2).
    """
    state = previous = np.array([start.coefficients, start.correlations])
    least, streak = np.inf, 0
    for count in itertools.count(1):
        trial = state + streak / (streak + 3) * (state - previous)
        sweep(trial)
        rows, correlations = trial
        misfit = start.misfit - float(
            np.vdot(rows - start.coefficients, correlations + start.correlations).real
        )
        penalty = np.sqrt(np.vecdot(rows, rows).real + smoothing**2).sum()
        objective = misfit / 2 + start.lam * penalty
        if objective <= least or streak == 0:
            previous, state, least, streak = state, trial, objective, streak + 1
            point = Point(rows, correlations, misfit, start.lam)
        else:
            streak = 0
        if count % _SWEEPS_PER_CHECK == 0 and point.gap * point.objective <= gap:
            break
        if count % (_SWEEPS_PER_CHECK * _CHECKS_PER_YIELD) == 0:
            yield point.coefficients
    yield point.coefficients
