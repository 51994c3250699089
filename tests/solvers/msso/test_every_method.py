"""What holds for every registered MSSO method."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from solvers import MSSOProblem, SeparableSystem, methods, msmo_problem, objection, solve
from tests.solvers.msso import cases

pytestmark = pytest.mark.parametrize("method", methods(MSSOProblem))

PROBLEM = cases.separable(shape=(2, 24, 10))


def assert_recovered(problem, result, truth, method):
    assert sorted(result.support) == list(np.flatnonzero(truth.any(axis=1)))
    if method == "mp":  # which never refits
        assert result.path[-1].residual_norm < 0.3 * np.linalg.norm(problem.observation)
    else:
        assert_allclose(result.coefficients, truth, atol=1e-10)


@pytest.mark.parametrize("is_complex", [False, True])
def test_recovers_planted_rows_and_keeps_the_data_type(method, is_complex):
    problem, truth = cases.planted(0, is_complex)
    result = solve(problem, method, sparsity=3)
    assert result.converged
    assert result.coefficients.dtype == truth.dtype
    assert_recovered(problem, result, truth, method)


def test_recovers_a_support_that_several_observations_share(method):
    (first, first_truth), (second, second_truth) = cases.planted(0), cases.planted(5, True)
    problem = msmo_problem([first, second])
    result = solve(problem, method, sparsity=3)
    assert_recovered(problem, result, np.hstack([first_truth, second_truth]), method)


@pytest.mark.parametrize(("gain", "size"), [(1e-6, 1e6), (1e6, 1e-6)])
def test_scale_changes_nothing(method, gain, size):
    system = SeparableSystem(gain * PROBLEM.system.profiles, PROBLEM.system.atoms)
    scaled = solve(MSSOProblem(system, size * PROBLEM.observation), method, sparsity=3)
    plain = solve(PROBLEM, method, sparsity=3)
    assert_array_equal(scaled.support, plain.support)
    assert_allclose(scaled.rows * gain / size, plain.rows, rtol=1e-8)


def test_is_repeatable_and_leaves_its_inputs_alone(method):
    inputs = [PROBLEM.system.profiles, PROBLEM.system.atoms, PROBLEM.observation]
    given = [array.copy() for array in inputs]
    problem = MSSOProblem(SeparableSystem(*given[:2]), given[2])
    first, second = (solve(problem, method, sparsity=3) for _ in range(2))
    assert_array_equal(first.coefficients, second.coefficients)
    for array, original in zip(given, inputs, strict=True):
        assert_array_equal(array, original)
        assert array.flags.writeable


def test_streams_a_true_fit_for_every_k(method):
    problem, streamed = cases.modulated(PROBLEM, 4), {}

    def watch(progress):
        streamed.update({len(fit.support): fit for fit in progress.fits})

    result = solve(problem, method, sparsity=4, ridge=0.5, progress=watch)
    assert [len(set(fit.support)) for fit in result.path] == [1, 2, 3, 4]
    assert tuple(streamed.values()) == result.path
    assert_array_equal(result.rows, result.path[-1].rows)
    for fit in result.path:
        terms = [
            factors * (problem.system.profiles @ row) * problem.system.atoms[:, block]
            for factors, block, row in zip(problem.modulation, fit.support, fit.rows, strict=False)
        ]
        residual_norm = np.linalg.norm(problem.observation - sum(terms))
        assert_allclose(fit.residual_norm, residual_norm, rtol=1e-10)


def test_stops_when_asked_and_returns_what_it_has(method):
    calls = []
    result = solve(PROBLEM, method, sparsity=4, progress=lambda step: calls.append(step) or True)
    assert len(calls) == 1
    assert (result.converged, result.stop_reason) == (False, "cancelled")
    assert result.path[-1].residual_norm < np.linalg.norm(PROBLEM.observation)


@pytest.mark.parametrize(("gain", "size"), [(1, 0), (0, 1)])
def test_a_zero_observation_or_system_gives_zero_in_k_distinct_rows(method, gain, size):
    system = SeparableSystem(gain * PROBLEM.system.profiles, PROBLEM.system.atoms)
    result = solve(MSSOProblem(system, size * PROBLEM.observation), method, sparsity=3)
    assert result.converged
    assert len(set(result.support)) == 3
    assert not result.coefficients.any()


def test_refuses_a_modulation_that_is_too_short(method):
    assert "one row for each" in objection(cases.modulated(PROBLEM, 2), method, sparsity=3)
