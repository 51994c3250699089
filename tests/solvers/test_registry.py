import pickle

import numpy as np
import pytest

from solvers import (
    InputError,
    MMVProblem,
    MSSOProblem,
    UnsuitableMethodError,
    get_method,
    methods,
    objection,
    solve,
)

PROBLEM = MSSOProblem(np.eye(4)[None], [1.0, 4.0, 3.0, 2.0])


def test_the_names_that_scripts_rely_on():
    names = ("mp", "omp", "lsmp", "fourier", "irls", "rbrs", "cbcs", "socp", "newton")
    assert methods(PROBLEM) == methods(MSSOProblem) == names
    assert sorted(methods()) == sorted({*names, *methods(MMVProblem)})


@pytest.mark.parametrize("kind", [MSSOProblem, MMVProblem])
def test_every_method_describes_itself_and_accepts_its_own_defaults(kind):
    for name in methods(kind):
        method = get_method(kind, name)
        assert all([method.title, method.family, method.advice, method.paper])
        for parameter in method.options:
            assert parameter.option.help
            assert parameter.required or parameter.check(parameter.default) == parameter.default


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("lasso", {}, "use mp, omp"),
        ("omp", {}, "omp needs sparsity"),
        ("omp", {"sparsity": 1, "lam": 1}, "no option lam: use sparsity, ridge"),
        ("omp", {"sparsity": 0}, "at least 1"),
        ("omp", {"sparsity": 5}, "at most 4"),
    ],
)
def test_solve_raises_what_objection_foretells(name, options, words):
    with pytest.raises(InputError, match=words) as refusal:
        solve(PROBLEM, name, **options)
    assert objection(PROBLEM, name, **options) == str(refusal.value)


def test_an_unsuitable_method_has_its_own_error():
    with pytest.raises(UnsuitableMethodError):
        solve(PROBLEM, "fourier", sparsity=1)


def test_an_array_is_not_a_problem():
    with pytest.raises(InputError, match="not a problem"):
        solve(np.eye(2), "omp", sparsity=1)


def test_progress_sees_the_history_and_the_estimate():
    seen = []

    def watch(progress):
        seen.append((progress.step, progress.fraction, list(progress.estimate()[0])))

    result = solve(PROBLEM, "omp", sparsity=2, progress=watch)
    assert seen == [(result.history[0], 0.5, [1]), (result.history[1], 1.0, [1, 2])]
    assert [step.iteration for step in result.history] == [1, 2]


def test_a_result_can_be_sent_to_another_process():
    result = pickle.loads(pickle.dumps(solve(PROBLEM, "newton", sparsity=2)))
    assert result.coefficients.ravel().tolist() == [0, 4, 3, 0]
