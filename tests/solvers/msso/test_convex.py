import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from solvers import MSSOProblem, SeparableSystem, get_method, msmo_problem, objection, solve
from solvers.msso import lam_max
from tests.solvers.msso import cases, oracles

CONVEX = ("irls", "rbrs", "cbcs", "socp", "newton")
every_method = pytest.mark.parametrize("method", CONVEX)

PROBLEMS = {
    **{name: problem for name, problem in cases.AWKWARD.items() if problem.modulation is None},
    "tall": MSSOProblem(*cases.dense(4, True, (2, 60, 10))),
    "more blocks than a working set": MSSOProblem(*cases.dense(5, False, (2, 20, 90))),
    "stacked": msmo_problem([cases.separable(3), cases.separable(4, False, (2, 12, 20))]),
    "grid": cases.on_a_grid(),
}


@functools.cache
def reference(case, share):
    """The blocks, lam and cvxpy's optimum."""
    observation, blocks = PROBLEMS[case].observation, oracles.blocks_of(PROBLEMS[case])
    lam = share * oracles.lam_max(blocks, observation)
    coefficients = oracles.plain_cvxpy(blocks, observation, lam)
    return blocks, lam, oracles.objective(blocks, observation, coefficients, lam)


@pytest.mark.parametrize("share", [0.02, 0.4])
@pytest.mark.parametrize("case", PROBLEMS)
@every_method
def test_reaches_the_optimum_of_cvxpy_and_reports_the_true_gap(method, case, share):
    problem = PROBLEMS[case]
    blocks, lam, optimum = reference(case, share)
    result = solve(problem, method, lam=lam)
    solution = blocks, problem.observation, result.coefficients, lam
    assert result.converged
    assert_allclose(oracles.objective(*solution), optimum, rtol=1e-5)
    assert_allclose(result.gap, oracles.duality_gap(*solution), atol=1e-10)
    assert_allclose(result.history[-1].objective, oracles.objective(*solution), rtol=1e-10)
    assert np.all(np.diff(np.linalg.norm(result.rows, axis=1)) <= 0)


@settings(max_examples=12)
@given(
    seed=st.integers(0, 1000),
    shape=st.tuples(st.integers(1, 4), st.integers(2, 20), st.integers(1, 15)),
    is_complex=st.booleans(),
    dead=st.booleans(),
    scales=st.tuples(*[st.sampled_from([1e-6, 1.0, 1e6])] * 2),
    share=st.floats(0.01, 0.99),
)
def test_all_agree_with_cvxpy_at_any_scale(seed, shape, is_complex, dead, scales, share):
    system, observation = cases.dense(seed, is_complex, shape)
    if dead:
        system = np.concatenate([0 * system[:1], system])
    data = system.transpose(2, 1, 0), observation
    lam = share * oracles.lam_max(*data)
    optimum = oracles.objective(*data, oracles.plain_cvxpy(*data, lam), lam)
    scaled = MSSOProblem(scales[0] * system, scales[1] * observation)
    for method in CONVEX:
        result = solve(scaled, method, lam=lam * scales[0] * scales[1])
        coefficients = result.coefficients * scales[0] / scales[1]
        assert result.converged
        assert_allclose(oracles.objective(*data, coefficients, lam), optimum, rtol=1e-4)


@given(seed=st.integers(0, 1000), is_complex=st.booleans(), factor=st.floats(1, 100))
def test_zero_from_lam_max_on_and_not_below(seed, is_complex, factor):
    system, observation = cases.dense(seed, is_complex, (2, 8, 6))
    problem = MSSOProblem(system, observation)
    critical = oracles.lam_max(system.transpose(2, 1, 0), observation)
    assert_allclose(lam_max(problem), critical, rtol=1e-12)
    for method in CONVEX:
        result = solve(problem, method, lam=factor * critical)
        assert result.converged
        assert result.rows.shape == (0, 2)
        assert solve(problem, method, lam=0.98 * critical).coefficients.any()


@every_method
def test_orthonormal_blocks_give_the_shrunk_rows_with_exact_zeros(method):
    rows = np.array([[3, 4j], [0.3, 0.4], [0, -2], [0.9j, 0]])
    system = np.eye(8).reshape(8, 4, 2).transpose(2, 0, 1)
    result = solve(MSSOProblem(system, rows.ravel()), method, lam=1.0, tol=1e-9)
    assert list(result.support) == [0, 2]
    assert_allclose(result.rows, [[2.4, 3.2j], [0, -1]], atol=1e-4)


def test_cbcs_moves_a_row_whose_single_correlations_are_all_below_lam():
    problem = MSSOProblem(np.eye(4)[:, :, None], np.ones(4))
    assert_allclose(solve(problem, "cbcs", lam=1.5, tol=1e-9).rows, 0.25, atol=1e-4)


@every_method
def test_lam_zero_is_the_pseudoinverse(method):
    problem = PROBLEMS["complex"]
    expected = np.linalg.pinv(np.hstack(oracles.blocks_of(problem))) @ problem.observation
    assert_allclose(solve(problem, method, lam=0).coefficients.ravel(), expected, atol=1e-12)


@every_method
def test_says_so_when_it_did_not_converge(method):
    problem = PROBLEMS["more blocks than a working set"]
    result = solve(problem, method, lam=0.01 * lam_max(problem), max_iter=1)
    assert not result.converged
    assert result.stop_reason.startswith("iteration limit")
    assert result.gap > 1e-3


def test_newton_ends_at_rounding_when_asked_for_no_gap_at_all():
    problem = PROBLEMS["complex"]
    result = solve(problem, "newton", lam=0.05 * lam_max(problem), tol=0)
    assert result.gap < 1e-12
    assert len(result.history) < 30


@every_method
def test_can_be_cancelled_inside_one_lam(method):
    problem = PROBLEMS["more blocks than a working set"]
    result = solve(problem, method, lam=0.01 * lam_max(problem), progress=lambda _: True)
    assert result.stop_reason == "cancelled"
    assert result.gap > 1e-3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"lam": 1.0, "l_curve": True}, "only one"),
        ({"lams": [1.0], "lam_count": 3}, "only one"),
        ({"lams": [1.0, -1.0]}, "negative"),
        ({"lams": []}, "non-empty"),
        ({"lam": 1.0, "ridge": 1.0}, "give a sparsity"),
    ],
)
def test_refuses_options_that_would_be_ignored_or_are_wrong(options, words):
    assert words in objection(PROBLEMS["real"], "newton", **options)


def test_a_whole_head_is_refused_by_socp_with_the_estimate_and_a_method_that_would_do():
    profiles, atoms = (np.broadcast_to(1j, (24000, size)) for size in (16, 343))
    problem = MSSOProblem(SeparableSystem(profiles, atoms), np.ones(24000))
    reason = objection(problem, "socp", sparsity=7)
    assert "minutes" in reason
    assert "use newton" in reason
    assert objection(problem, "newton", sparsity=7) is None
    assert "use lsmp" in objection(problem, "newton", sparsity=300)
    assert "above 0" in objection(problem, "newton", lam=0)


@every_method
def test_the_estimate_grows_with_the_number_of_lams(method):
    chosen = get_method(MSSOProblem, method)
    one, many = (
        chosen.estimate_seconds(PROBLEMS["real"], chosen.checked_options(options))
        for options in ({"lam": 1.0}, {"lam_count": 30})
    )
    assert 0 < 10 * one < many
