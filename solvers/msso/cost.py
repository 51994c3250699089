"""Rough running times, for warning and for refusing.

The counts of steps are those of a whole sweep on a grid of spokes. RBRS and CBCS spend nearly all
of theirs at the least lam, so a single large lam, or unrelated blocks, take far less.
"""

from collections.abc import Callable

from solvers.problems import MSSOProblem

SecondsPerLam = Callable[[MSSOProblem], float]

LONGEST = 600.0  # s; a convex run that is expected to take longer is refused

_TYPICAL_ACTIVE = 90  # nonzero rows in the later, slower part of a sweep
_MULTIPLY_ADDS = 1.5e10  # real, each second, on one core
_MEMORY_BYTES = 2e10  # read each second
_CALL = 3e-4  # s of interpreter time in one step


def newton_seconds(problem: MSSOProblem) -> float:
    return 4 * _fit_seconds(problem)


def irls_seconds(problem: MSSOProblem) -> float:
    return 150 * _fit_seconds(problem)


def rbrs_seconds(problem: MSSOProblem) -> float:
    return 4000 * _sweep_seconds(problem)


def cbcs_seconds(problem: MSSOProblem) -> float:
    return 5000 * _sweep_seconds(problem)


def socp_seconds(problem: MSSOProblem) -> float:
    unknowns = _active_columns(problem) * (2 if problem.dtype.kind == "c" else 1)
    return 0.02 + 2e-6 * unknowns**2 + 1.2e-9 * unknowns**3


def refit_seconds(problem: MSSOProblem, sparsity: int) -> float:
    """For the least-squares fits on 1 to `sparsity` blocks."""
    shapes = (part.system.shape for part in problem.parts)
    work = sum(4 * length * (sparsity * width) ** 2 for width, length, _ in shapes)
    return sparsity * _CALL + _seconds(problem, work)


def lsmp_seconds(problem: MSSOProblem, sparsity: int) -> float:
    downdates = sparsity if problem.modulation is None else sparsity * (sparsity - 1) / 2
    shapes = (part.system.shape for part in problem.parts)
    work = downdates * sum(length * count * width**2 for width, length, count in shapes)
    return _seconds(problem, work) + refit_seconds(problem, sparsity)


def spoken(seconds: float) -> str:
    """A duration as one would say it."""
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"


def _fit_seconds(problem: MSSOProblem) -> float:
    """For one weighted fit, with the products that check it."""
    total = 0.0
    for part in problem.parts:
        width, length, count = part.system.shape
        side = min(length, _active_columns(part))
        total += _CALL + _seconds(part, side**3 / 3 + 8 * width * length * count)
    return total


def _sweep_seconds(problem: MSSOProblem) -> float:
    """For one pass over the working set's Gram matrix, and its share of the checks."""
    width, length, count = problem.system.shape
    gram_bytes = _active_columns(problem) ** 2 * problem.dtype.itemsize
    return _CALL / 20 + gram_bytes / _MEMORY_BYTES + _seconds(problem, width * length * count / 8)


def _active_columns(problem: MSSOProblem) -> int:
    width, length, count = problem.system.shape
    return width * min(count, length, _TYPICAL_ACTIVE)


def _seconds(problem: MSSOProblem, multiply_adds: float) -> float:
    return multiply_adds * (4 if problem.dtype.kind == "c" else 1) / _MULTIPLY_ADDS
