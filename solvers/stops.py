"""Why a method ended, in the same words for every method."""

from typing import NamedTuple

from solvers.monitor import CANCELLED


class Stop(NamedTuple):
    """`Result.converged` and `Result.stop_reason`."""

    converged: bool
    reason: str


EXACT_FIT = Stop(True, "the measurements are fitted")
TOLERANCE_MET = Stop(True, "tolerance reached")
ALL_PICKED = Stop(True, "sparsity reached")
ITERATION_LIMIT = Stop(False, "iteration limit reached")
DIVERGED = Stop(False, "diverged")
STALLED = Stop(False, "stalled")
INTERRUPTED = Stop(False, CANCELLED)
