import numpy as np
import pytest

from solvers import MMVProblem, solve
from tests.solvers.mmv.cases import gaussian, make_case


@pytest.mark.parametrize("is_complex", [False, True])
def test_mixed_l1_separates_sources_that_use_more_rows_than_measurements(is_complex):
    generator = np.random.default_rng(0)
    matrix, sources = 7 * gaussian(generator, (60, 150), is_complex), np.zeros((150, 6), complex)
    used = generator.permutation(150)[:66]
    sources[used, np.arange(66) % 6] = generator.choice([-2, -1, 1, 2], 66)
    sources = sources if is_complex else sources.real
    truth = sources @ gaussian(generator, (6, 9), is_complex)
    result = solve(MMVProblem(matrix, matrix @ truth), "mixed-l1")
    found, mixing = result.extras["sources"], result.extras["mixing"]
    assert set(result.support) == set(used)
    np.testing.assert_allclose(result.coefficients, truth, rtol=0, atol=0.01)
    np.testing.assert_allclose(found @ mixing, result.coefficients, rtol=0, atol=1e-12)
    np.testing.assert_allclose(np.linalg.norm(mixing, axis=1), np.ones(6), rtol=1e-12)
    overlaps = abs(sources.conj().T @ found) / np.linalg.norm(found, axis=0)
    np.testing.assert_allclose(overlaps.max(axis=1), np.linalg.norm(sources, axis=0), rtol=1e-5)


def test_mixed_l1_takes_the_number_of_sources_and_the_noise():
    case = make_case(vectors=10, k=3, noise=0.01)
    result = solve(case.problem, "mixed-l1", n_sources=3, noise_variance=1e-4)
    assert result.extras["mixing"].shape == (3, 10)
    assert set(result.support) == case.support


def test_focuss_with_exponent_one_is_the_row_lasso():
    case = make_case(noise=0.05)
    problem = MMVProblem(case.matrix / np.linalg.norm(case.matrix, axis=0), case.measurements)
    expected = solve(problem, "row-lasso", lam=np.sqrt(8 * 0.01) / 2, tol=1e-12).coefficients
    scores = solve(problem, "focuss", exponent=1, noise_variance=0.01, tol=1e-7).scores
    np.testing.assert_allclose(scores, np.linalg.norm(expected, axis=1), rtol=0, atol=1e-3)


@pytest.mark.parametrize("name", ["row-lasso", "co-lasso", "expgrd", "msbl", "tmsbl", "focuss"])
@pytest.mark.parametrize("vectors", [6, 60])
def test_rows_are_told_from_noise_of_unknown_variance(name, vectors):
    case = make_case(m=40, vectors=vectors, k=5, noise=0.1)
    assert set(solve(case.problem, name).support) == case.support
