import numpy as np
import pytest
from sklearn.linear_model import orthogonal_mp

from solvers import MMVProblem, objection, solve
from tests.solvers.mmv.cases import gaussian, make_case


def test_somp_on_one_vector_has_the_path_of_scikit_learn():
    case = make_case(vectors=1, k=8, noise=0.1, spread=5)
    lengths = np.linalg.norm(case.matrix, axis=0)
    expected = orthogonal_mp(
        case.matrix / lengths, case.measurements[:, 0], n_nonzero_coefs=8, return_path=True
    )
    path = solve(case.problem, "somp", sparsity=8).path
    for fit, column in zip(path, expected.T / lengths, strict=True):
        assert set(fit.support) == set(np.flatnonzero(column))
        np.testing.assert_allclose(fit.rows[:, 0], column[fit.support], rtol=1e-9)


@pytest.mark.parametrize("name", ["cs-music", "sa-music"])
def test_music_reaches_one_row_fewer_than_measurements(name):
    case = make_case(m=15, vectors=20, k=14, is_complex=True)
    assert case.error(solve(case.problem, name, sparsity=14)) < 1e-9
    assert "MUSIC needs fewer rows" in objection(case.problem, name, sparsity=15)


@pytest.mark.parametrize("name", ["cs-music", "sa-music"])
def test_music_finds_the_rank_of_dependent_vectors_in_noise(name):
    case, generator = make_case(m=40, vectors=3, k=8), np.random.default_rng(1)
    measurements = case.measurements @ gaussian(generator, (3, 30))
    measurements += 0.01 * gaussian(generator, measurements.shape)
    result = solve(MMVProblem(case.matrix, measurements), name, sparsity=8)
    assert set(result.support) == case.support


@pytest.mark.parametrize("name", ["sp", "cosamp", "mstogradmp"])
@pytest.mark.parametrize("k", [33, 50, 70])
def test_pursuits_survive_sets_as_large_as_the_measurements(name, k):
    case = make_case(m=100, n=200, vectors=40, k=k)
    assert case.error(solve(case.problem, name, sparsity=k)) < 1e-9


@pytest.mark.parametrize("name", ["somp", "sp", "cosamp", "htp", "siht", "mstoiht"])
def test_more_rows_than_measurements_are_refused(name):
    assert "use expgrd" in objection(make_case(m=10).problem, name, sparsity=11)
