"""Rough running times."""

from solvers.problems import MSSOProblem


def newton_seconds(problem: MSSOProblem, rows: int) -> float:
    return 0.0


irls_seconds = rbrs_seconds = cbcs_seconds = socp_seconds = newton_seconds
SecondsPerLam = object


def estimate_seconds(*a):
    return 0.0


def size_objection(*a):
    return None
