"""Retuning: from a convex solution to fits with exactly K rows."""

import math
from collections.abc import Iterator

from solvers.arrays import squared_norm
from solvers.msso.least_squares import GrowingFit
from solvers.msso.relaxation import Point
from solvers.problems import MSSOProblem
from solvers.result import Fit

_IMPROVEMENT = 1e-9  # a smaller relative fall in cost is the same support in another order


class Retuner:
    """Refits the K largest rows of each solution it is offered, and keeps the best for each K."""

    def __init__(self, problem: MSSOProblem, sparsity: int, ridge: float) -> None:
        self._problem = problem
        self._ridge = ridge
        self._costs = [math.inf] * sparsity
        self._fits: dict[int, Fit] = {}
        self._last_order: list[int] = []

    @property
    def path(self) -> tuple[Fit, ...]:
        return tuple(self._fits.values())

    def offer(self, point: Point) -> Iterator[Fit | None]:
        """For each K in turn, the fit of `point`'s rows if it is the best so far, else None."""
        order = point.ranking()[: len(self._costs)].tolist()
        if order == self._last_order:
            return
        self._last_order = order
        growing = GrowingFit(self._problem, len(order), self._ridge)
        for block in order:
            growing.add(block)
            yield self._keep_if_better(growing, point.lam)

    def _keep_if_better(self, growing: GrowingFit, lam: float) -> Fit | None:
        place = len(growing.support) - 1
        to_beat = self._costs[place] * (1 - _IMPROVEMENT) - growing.rounding
        if growing.cost >= to_beat:
            return None
        fit = growing.fit(lam)
        cost = fit.residual_norm**2 + self._ridge * squared_norm(fit.rows)
        if cost >= to_beat:  # nearly singular blocks fall short of their least cost
            return None
        self._costs[place], self._fits[place] = cost, fit
        return fit
