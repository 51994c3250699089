"""What every MMV method gets: the zero answer, a thread limit and a memory check."""

import functools
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from typing import Annotated, Any, Literal

import numpy as np

from solvers.arrays import Array
from solvers.memory import memory_shortage
from solvers.method import Method, Objection, TimeEstimate
from solvers.mmv.linear import adjoint
from solvers.monitor import Monitor
from solvers.options import Option
from solvers.problems import MMVProblem
from solvers.result import Result
from solvers.threads import single_thread

Options = Mapping[str, Any]
StepRule = Annotated[
    Literal["safe", "printed"],
    Option("The safeguarded step, or the paper's own, which can fail.", advanced=True),
]
Refit = Annotated[
    bool, Option("End with a least-squares fit on the rows that were found.", advanced=True)
]

# Entries of A and Y. Below this range BLAS starts no threads, and above it they help.
_CONTENDED_SIZES = range(6000, 500_000)
_FLOPS = 1e10  # a modest core's speed on matrix products, per second


def dense_entries(problem: MMVProblem, options: Options) -> float:
    """The numbers held by a method that keeps a few copies of A and of X."""
    return 4 * problem.matrix.size + 6 * problem.matrix.shape[1] * problem.measurements.shape[1]


def compressed_entries(problem: MMVProblem, options: Options) -> float:
    """The same, for a method that compresses the measurements to at most m columns."""
    return 4 * problem.matrix.size + 8 * problem.matrix.shape[1] * min(problem.measurements.shape)


def define(
    *,
    name: str,
    title: str,
    family: str,
    advice: str,
    paper: str,
    run: Callable[..., Result],
    estimate_seconds: TimeEstimate,
    objection: Objection | None = None,
    entries: Callable[[MMVProblem, Options], float] = dense_entries,
    zero_extras: Callable[[int, int, Options], Mapping[str, Array]] | None = None,
) -> Method:
    """An MMV method whose `run` never sees a problem with A^H Y = 0.

    `entries` counts the numbers that it holds at once. `zero_extras` gives, from n, L and the
    options, the extras of the zero answer.
    """

    @functools.wraps(run)
    def guarded_run(problem: MMVProblem, monitor: Monitor, **options: Any) -> Result:
        # A caller's own loss need not be least at zero.
        if options.get("loss") is None and _is_orthogonal(problem):
            extras = zero_extras(*problem.coefficient_shape, options) if zero_extras else {}
            return _zero_result(problem, extras)
        size = problem.matrix.size + problem.measurements.size
        with single_thread() if size in _CONTENDED_SIZES else nullcontext():
            return run(problem, monitor, **options)

    def full_objection(problem: MMVProblem, options: Options) -> str | None:
        needed = entries(problem, options) * np.result_type(problem.dtype, float).itemsize
        return _memory_objection(name, needed) or (objection and objection(problem, options))

    return Method(name, title, family, advice, paper, guarded_run, full_objection, estimate_seconds)


def _zero_result(problem: MMVProblem, extras: Mapping[str, Array]) -> Result:
    """X = 0."""
    n_rows, n_vectors = problem.coefficient_shape
    rows = np.zeros((0, n_vectors), np.result_type(problem.dtype, float))
    reason = "no column explains any of the measurements"
    return Result(
        np.zeros(0, int), rows, n_rows, True, reason, scores=np.zeros(n_rows), extras=extras
    )


def products_cost(count: float, *, square: bool = False) -> TimeEstimate:
    """The time of `count` products A^H Y, or with `square` of as many products A A^H."""

    def seconds(problem: MMVProblem, options: Options) -> float:
        height, n_vectors = problem.measurements.shape
        # A thin product is limited by memory, and is no quicker than one of 8 columns.
        flops = 2 * problem.matrix.size * max(height if square else n_vectors, 8)
        return count * (flops * (4 if problem.dtype.kind == "c" else 1) / _FLOPS + 6e-5)

    return seconds


def beyond_measurements(problem: MMVProblem, options: Options) -> str | None:
    """The objection of a method that cannot determine more rows than there are measurements."""
    height = len(problem.matrix)
    if options["sparsity"] <= height:
        return None
    return (
        f"{height} measurements cannot determine {options['sparsity']} rows one by one: "
        f"ask for at most {height}, or use expgrd, co-lasso or msbl."
    )


def _memory_objection(name: str, needed: float) -> str | None:
    shortage = memory_shortage(needed)
    cure = "a smaller problem" + ("" if name == "expgrd" else ", or expgrd")
    return shortage and f"{name} needs {shortage}: use {cure}."


def _is_orthogonal(problem: MMVProblem) -> bool:
    """Whether A^H Y is zero; the first few columns nearly always settle it."""
    peak = np.abs(problem.measurements).max()
    if peak == 0:
        return True
    probes = adjoint(problem.measurements / peak)
    starts = range(0, problem.matrix.shape[1], 16)
    with np.errstate(over="ignore", invalid="ignore"):
        return not any((probes @ problem.matrix[:, start : start + 16]).any() for start in starts)
