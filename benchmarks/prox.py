"""`prox` against `socp` on m measurements of 2m vectors, with 4m rows of which m / 5 are used."""

from functools import partial

import numpy as np

from benchmarks.harness import best_time, report
from solvers import MMVProblem, solve

COMPARED, PROX_ONLY = (10, 20, 40, 60, 80), (120, 200)


def make_problem(height: int) -> tuple[MMVProblem, np.ndarray]:
    generator = np.random.default_rng(height)
    matrix = generator.standard_normal((height, 4 * height))
    truth = np.zeros((4 * height, 2 * height))
    support = generator.choice(len(truth), height // 5, replace=False)
    truth[support] = generator.standard_normal((len(support), 2 * height))
    return MMVProblem(matrix, matrix @ truth), truth


def timed(method: str, height: int, repeats: int) -> float:
    problem, truth = make_problem(height)
    seconds, result = best_time(partial(solve, problem, method), repeats, warm_up=False)
    error = np.linalg.norm(result.coefficients - truth) / np.linalg.norm(truth)
    report(f"m = {height}: {method} (s; {result.stop_reason})", seconds)
    report(f"m = {height}: {method}, relative error", error, at_most=1e-5)
    return seconds


def main() -> None:
    solve(make_problem(10)[0], "socp")  # loads cvxpy
    for height in COMPARED:
        ratio = timed("socp", height, 1) / timed("prox", height, 3)
        report(f"m = {height}: socp over prox", ratio, at_least=1 if height >= 40 else None)
    for height in PROX_ONLY:
        timed("prox", height, 1)


if __name__ == "__main__":
    main()
