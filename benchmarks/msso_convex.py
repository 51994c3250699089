"""The convex MSSO methods beside skglm, celer and plain cvxpy, on the paper-size case.

All run on one thread. Every gap and objective is computed here, from the returned coefficients.
newton must certify its gap, whereas skglm and celer need only come that near the optimum.
"""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.harness import best_time, report
from benchmarks.paper_case import paper_case, paper_lam
from solvers import solve
from solvers.arrays import Array
from solvers.threads import single_thread
from tests.solvers.msso import oracles

GAP = 1e-6
EXCESS = 1e-4


def group_lasso(estimator: Callable, blocks: Array, observation: Array, lam: float) -> Callable:
    """A function of the tolerance that runs a real-valued peer on the complex problem."""
    count, _, width = blocks.shape
    matrix, targets = oracles.real_form(blocks, observation)
    features = np.asfortranarray(matrix)

    def run(tol: float) -> Array:
        model = estimator(groups=2 * width, alpha=lam / len(targets), tol=tol, fit_intercept=False)
        return model.fit(features, targets).coef_.view(complex).reshape(count, width)

    return run


def seconds_to_optimum(run: Callable, excess_of: Callable, first_tol: float) -> float:
    """The time of the loosest run that comes near enough; each peer stops by its own rule."""
    run(100 * first_tol)  # compiles
    for tol in first_tol * 10 ** (-np.arange(12) / 2):
        seconds, coefficients = best_time(partial(run, tol), repeats=1, warm_up=False)
        if excess_of(coefficients) <= GAP:
            return seconds
    raise SystemExit("a peer did not reach the optimum")


def main() -> None:
    import celer
    import skglm

    problem = paper_case()
    lam = paper_lam(problem)
    data = oracles.blocks_of(problem), problem.observation
    optimum = oracles.objective(
        *data, solve(problem, "newton", lam=lam, tol=1e-12).coefficients, lam
    )

    def excess_of(coefficients: Array) -> float:
        return oracles.objective(*data, coefficients, lam) / optimum - 1

    newton_seconds, result = best_time(partial(solve, problem, "newton", lam=lam, tol=GAP), 7)
    report("newton, s", newton_seconds)
    report(
        "newton, relative gap", oracles.duality_gap(*data, result.coefficients, lam), at_most=GAP
    )
    peers = {
        "skglm": (partial(skglm.GroupLasso, max_iter=1000), 1e-6),
        "celer": (partial(celer.GroupLasso, max_iter=1000), 1e-5),
    }
    for name, (estimator, first_tol) in peers.items():
        seconds = seconds_to_optimum(group_lasso(estimator, *data, lam), excess_of, first_tol)
        report(f"{name}, s", seconds)
        report(f"{name} / newton", seconds / newton_seconds, at_least=20)

    plain = partial(oracles.plain_cvxpy, *data, lam)
    cvxpy_seconds, coefficients = best_time(plain, repeats=1, warm_up=False)
    report("cvxpy, distance from newton's optimum", abs(excess_of(coefficients)), at_most=GAP)
    report("plain cvxpy with Clarabel, s", cvxpy_seconds)
    report("cvxpy / newton", cvxpy_seconds / newton_seconds, at_least=100)
    for name in ("irls", "rbrs", "cbcs", "socp"):
        run = partial(solve, problem, name, lam=lam)
        seconds, result = best_time(run, repeats=1, warm_up=name != "socp")
        report(f"{name}, s", seconds)
        report(f"{name}, excess over the optimum", excess_of(result.coefficients), at_most=EXCESS)
        report(f"cvxpy / {name}", cvxpy_seconds / seconds, at_least=1)


if __name__ == "__main__":
    with single_thread(), warnings.catch_warnings(action="ignore"):
        main()
