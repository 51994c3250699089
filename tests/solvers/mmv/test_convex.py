import cvxpy
import numpy as np
import pytest
from sklearn.linear_model import MultiTaskLasso

from solvers import MMVProblem, UnsuitableMethodError, objection, solve
from tests.solvers.mmv.cases import make_case

EQUALITY = ("prox", "socp", "sdp", "sbc")


def sum_of_norms(rows):
    return np.linalg.norm(rows, axis=1).sum()


def with_cvxpy(case, lam=None, weights=1.0):
    rows = cvxpy.Variable(case.truth.shape, complex=np.iscomplexobj(case.truth))
    penalty = cvxpy.sum(cvxpy.multiply(weights, cvxpy.norm(rows, 2, axis=1)))
    residual = case.measurements - case.matrix @ rows
    if lam is None:
        program = cvxpy.Problem(cvxpy.Minimize(penalty), [residual == 0])
    else:
        program = cvxpy.Problem(cvxpy.Minimize(cvxpy.sum_squares(residual) / 2 + lam * penalty))
    return program.solve("CLARABEL"), rows.value


@pytest.fixture(scope="module", params=[False, True], ids=["real", "complex"])
def unrecoverable(request):
    """Too many rows for recovery, so that only the true optimum passes."""
    case = make_case(m=10, n=24, vectors=3, k=9, spread=2, is_complex=request.param)
    value, rows = with_cvxpy(case)
    assert value < 0.99 * sum_of_norms(case.truth)
    return case, value, rows


@pytest.mark.parametrize("name", EQUALITY)
def test_equality_methods_match_cvxpy(name, unrecoverable):
    case, value, rows = unrecoverable
    result = solve(case.problem, name)
    assert result.converged
    assert result.gap < 2e-6
    assert sum_of_norms(result.rows) == pytest.approx(value, rel=1e-5)
    assert result.history[-1].objective == pytest.approx(value, rel=1e-5)
    np.testing.assert_allclose(result.coefficients, rows, rtol=0, atol=2e-3)


def test_normalising_weights_each_row_by_its_column(unrecoverable):
    case = unrecoverable[0]
    weights = np.linalg.norm(case.matrix, axis=0)
    result = solve(case.problem, "sbc", normalise=True)
    found = weights @ np.linalg.norm(result.coefficients, axis=1)
    assert found == pytest.approx(with_cvxpy(case, weights=weights)[0], rel=1e-5)


def test_kernel_weights_are_the_shares_of_the_row_norms(unrecoverable):
    case, value, rows = unrecoverable
    weights = solve(case.problem, "prox").extras["kernel_weights"]
    np.testing.assert_allclose(weights, np.linalg.norm(rows, axis=1) / value, rtol=0, atol=1e-4)
    assert weights.sum() == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("name", EQUALITY)
def test_a_tall_matrix_needs_measurements_in_its_range(name):
    clean = make_case(m=20, n=8, vectors=2, k=2)
    assert clean.error(solve(clean.problem, name)) < 1e-9
    with pytest.raises(UnsuitableMethodError, match="outside the range"):
        solve(make_case(m=20, n=8, vectors=2, k=2, noise=0.01).problem, name)
    assert "100% of" in objection(MMVProblem(np.zeros((3, 5)), np.ones(3)), name)


def test_sdp_refuses_a_large_problem():
    problem = make_case(m=120, n=480, vectors=40, k=40).problem
    assert "too many for sdp" in objection(problem, "sdp")
    assert objection(problem, "prox") is None


def test_row_lasso_matches_cvxpy(unrecoverable):
    case = unrecoverable[0]
    value, rows = with_cvxpy(case, lam=0.3)
    result = solve(case.problem, "row-lasso", lam=0.3, tol=1e-10)
    assert result.history[-1].objective == pytest.approx(value, rel=1e-7)
    np.testing.assert_allclose(result.coefficients, rows, rtol=0, atol=1e-3)


@pytest.mark.parametrize(("m", "n", "vectors"), [(30, 60, 5), (40, 400, 3), (20, 200, 50)])
def test_row_lasso_matches_scikit_learn(m, n, vectors):
    case = make_case(m, n, vectors, k=6, noise=0.1, spread=5)
    lam = 0.05 * np.linalg.norm(case.matrix.T @ case.measurements, axis=1).max()
    peer = MultiTaskLasso(alpha=lam / m, fit_intercept=False, tol=1e-12, max_iter=100_000)
    expected = peer.fit(case.matrix, case.measurements).coef_.T
    result = solve(case.problem, "row-lasso", lam=lam, tol=1e-12)
    assert result.converged
    np.testing.assert_allclose(result.coefficients, expected, rtol=0, atol=1e-6)
    assert set(result.support) == set(np.flatnonzero(expected.any(axis=1)))


def test_row_lasso_is_zero_from_the_critical_weight_on():
    case = make_case(spread=3)
    critical = np.linalg.norm(case.matrix.T @ case.measurements, axis=1).max()
    assert len(solve(case.problem, "row-lasso", lam=1.001 * critical).support) == 0
    assert len(solve(case.problem, "row-lasso", lam=0.99 * critical).support) == 1
    assert "lam = 0" in objection(case.problem, "row-lasso", lam=0)
