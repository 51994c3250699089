"""Retuning: from a convex solution to fits with exactly K rows."""

import math
from collections.abc import Iterator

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
        for place, block in enumerate(order):
            growing.add(block)
            if growing.cost < self._costs[place] * (1 - _IMPROVEMENT) - growing.rounding:
                self._costs[place] = growing.cost
                self._fits[place] = growing.fit(point.lam)
                yield self._fits[place]
            else:
                yield None
