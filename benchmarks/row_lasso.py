"""`row-lasso` against scikit-learn, celer and skglm, all to the same relative duality gap.

Tolerances mean something different in each library, so each gets the loosest one that reaches the
gap, measured here from its coefficients alone.
"""

import warnings
from collections.abc import Callable
from functools import partial

import celer.homotopy
import numpy as np
import skglm
import sklearn.linear_model

from benchmarks.harness import best_time, report
from solvers import MMVProblem, solve
from solvers.threads import single_thread

GAP = 1e-6
TOLERANCES = 10.0 ** -np.arange(3, 13)
# m, n, L, nonzero rows, correlation of neighbouring columns, lam over its largest useful value
SHAPES = (
    (50, 100, 5, 5, 0.0, 0.1),
    (100, 200, 40, 10, 0.0, 0.1),
    (100, 500, 400, 30, 0.0, 0.2),
    (200, 1000, 10, 40, 0.9, 0.02),
    (300, 10_000, 20, 30, 0.5, 0.1),
    (2000, 500, 10, 50, 0.5, 0.02),
    (200, 2000, 1, 20, 0.5, 0.05),
)
Solver = Callable[[np.ndarray, np.ndarray, float, float], np.ndarray]


def ours(matrix: np.ndarray, measurements: np.ndarray, lam: float, tol: float) -> np.ndarray:
    return solve(MMVProblem(matrix, measurements), "row-lasso", lam=lam, tol=tol).coefficients


def peer(
    estimator: type, matrix: np.ndarray, measurements: np.ndarray, lam: float, tol: float
) -> np.ndarray:
    model = estimator(alpha=lam / len(matrix), tol=tol, fit_intercept=False, max_iter=10_000)
    return model.fit(matrix, measurements).coef_.T


def with_celer(matrix: np.ndarray, measurements: np.ndarray, lam: float, tol: float) -> np.ndarray:
    # Its estimator class does not run with current scikit-learn; this is the function it calls.
    path = celer.homotopy.mtl_path(matrix, measurements, alphas=[lam / len(matrix)], tol=tol)
    return path[1][:, :, 0].T


PEERS = {
    "scikit-learn": partial(peer, sklearn.linear_model.MultiTaskLasso),
    "celer": with_celer,
    "skglm": partial(peer, skglm.MultiTaskLasso),
}


def make_problem(
    height: int, n_rows: int, n_vectors: int, sparsity: int, correlation: float, level: float
) -> tuple[np.ndarray, np.ndarray, float]:
    generator = np.random.default_rng(0)
    matrix = generator.standard_normal((n_rows, height)).T  # in the order that the peers like
    for column in range(1, n_rows):
        matrix[:, column] *= np.sqrt(1 - correlation**2)
        matrix[:, column] += correlation * matrix[:, column - 1]
    support = generator.choice(n_rows, sparsity, replace=False)
    measurements = matrix[:, support] @ generator.standard_normal((sparsity, n_vectors))
    measurements += 0.1 * measurements.std() * generator.standard_normal(measurements.shape)
    return matrix, measurements, level * np.linalg.norm(matrix.T @ measurements, axis=1).max()


def relative_gap(matrix: np.ndarray, measurements: np.ndarray, lam: float, x: np.ndarray) -> float:
    residual = measurements - matrix @ x
    primal = (residual**2).sum() / 2 + lam * np.linalg.norm(x, axis=1).sum()
    point = residual / max(np.linalg.norm(matrix.T @ residual, axis=1).max() / lam, 1)
    return 1 - ((point * measurements).sum() - (point**2).sum() / 2) / primal


def seconds_to_gap(solver: Solver, problem: tuple[np.ndarray, np.ndarray, float]) -> float:
    for tol in TOLERANCES:
        if relative_gap(*problem, solver(*problem, tol)) <= GAP:
            return best_time(partial(solver, *problem, tol), repeats=5, warm_up=False)[0]
    return np.inf


@single_thread()
def main() -> None:
    warnings.simplefilter("ignore")
    for shape in SHAPES:
        problem = make_problem(*shape)
        label = "m = {}, n = {}, L = {}".format(*shape)
        times = {name: seconds_to_gap(solver, problem) for name, solver in PEERS.items()}
        seconds = seconds_to_gap(ours, problem)
        for name, value in {**times, "row-lasso": seconds}.items():
            report(f"{label}: {name} (ms)", 1e3 * value)
        report(f"{label}: fastest peer over row-lasso", min(times.values()) / seconds, at_least=1)


if __name__ == "__main__":
    main()
