"""LSMP beside its textbook form, on the paper-size case; and its growth with the voxels.

The textbook form refits by least squares for every candidate. All runs use one thread.
"""

from functools import partial

from benchmarks.harness import best_time, peak_memory, report
from benchmarks.paper_case import paper_case
from solvers import solve
from solvers.threads import single_thread
from tests.solvers.msso import oracles

GOALS = {17: 300, 30: 1000}  # spokes: times faster


def against_textbook() -> None:
    problem = paper_case()
    textbook = partial(oracles.textbook_lsmp, oracles.blocks_of(problem), problem.observation)
    chosen, textbook_seconds = [], 0.0
    for count, goal in GOALS.items():
        more, chosen = best_time(partial(textbook, count, chosen=chosen), repeats=1, warm_up=False)
        textbook_seconds += more
        seconds, result = best_time(partial(solve, problem, "lsmp", sparsity=count), repeats=25)
        report(f"K = {count}: textbook, s", textbook_seconds)
        report(f"K = {count}: lsmp, s", seconds)
        report(f"K = {count}: spokes that differ", sum(result.support != chosen), at_most=0)
        report(f"K = {count}: textbook / lsmp", textbook_seconds / seconds, at_least=goal)


def growth() -> None:
    runs = [partial(solve, paper_case(copies=copies), "lsmp", sparsity=17) for copies in (1, 10)]
    small, large = (best_time(run, repeats=7)[0] for run in runs)
    report("ten times the voxels: growth in time", large / small, at_most=10)
    small, large = (peak_memory(run) for run in runs)
    report("ten times the voxels: growth in memory", large / small, at_most=10)


if __name__ == "__main__":
    with single_thread():
        against_textbook()
        growth()
