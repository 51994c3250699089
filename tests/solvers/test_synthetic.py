import tracemalloc

import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal

from solvers import InputError
from solvers.metrics import relative_residual, to_dense
from solvers.synthetic import GENERATORS, generate


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("name", GENERATORS)
def test_the_truth_explains_the_measurements_up_to_the_snr(name, is_complex):
    clean = generate(name, is_complex=is_complex)
    assert isinstance(clean.problem, GENERATORS[name].problem_type)
    assert clean.problem.dtype == (complex if is_complex else float)
    dense = to_dense(clean.truth, clean.problem.coefficient_shape[0])
    assert_allclose(clean.problem.residual(dense), 0, atol=1e-12)
    noisy = generate(name, is_complex=is_complex, snr=40, n_measurements=2000)
    assert_allclose(relative_residual(noisy.problem, noisy.truth), 0.01, rtol=0.05)


def test_the_seed_decides_and_noise_changes_nothing_else():
    first, again, other = (generate("gaussian", seed=seed, snr=10) for seed in (1, 1, 2))
    assert_array_equal(first.problem.measurements, again.problem.measurements)
    assert not np.array_equal(first.truth.support, other.truth.support)
    clean = generate("gaussian", seed=1)
    assert_array_equal(first.problem.matrix, clean.problem.matrix)
    assert_array_equal(first.truth.rows, clean.truth.rows)


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize(
    ("columns", "energy", "spread"), [("unit", 1, 0), ("variance-1/m", 1, 1), ("variance-1", 40, 1)]
)
def test_column_scaling(columns, energy, spread, is_complex):
    matrix = generate(
        "gaussian", n_rows=2000, columns=columns, is_complex=is_complex
    ).problem.matrix
    energies = np.linalg.norm(matrix, axis=0) ** 2
    assert_allclose(energies.mean(), energy, rtol=0.02)
    assert (energies.std() > 1e-9) == spread


def test_noise_by_its_variance():
    made = generate("gaussian", n_vectors=500, noise_variance=0.1, is_complex=True)
    assert_allclose(made.problem.residual(to_dense(made.truth, 120)).var(), 0.1, rtol=0.03)


def test_correlations_fall_off_geometrically():
    sizes = {"n_measurements": 3000, "n_rows": 30, "n_vectors": 3000, "sparsity": 30}
    made = generate("correlated", column_correlation=0.9, vector_correlation=0.5, **sizes)
    matrix, rows = made.problem.matrix, made.truth.rows
    assert_allclose(matrix[:, 3] @ matrix[:, 3:], 0.9 ** np.arange(27), atol=0.06)
    lagged = [np.mean(rows[:, :-3] * rows[:, lag : lag - 3]) for lag in range(3)]
    assert_allclose(lagged, [1, 0.5, 0.25], atol=0.03)


def test_mixed_sources_are_sparse_laplace_and_their_snr_may_be_that_of_x():
    made = generate("mixed", n_rows=20_000, sparsity=3000, snr=20, snr_of="coefficients")
    sources, mixing = made.extras["sources"], made.extras["mixing"]
    assert_array_equal(np.count_nonzero(sources, axis=0), [3000] * 3)
    assert_allclose(sources @ mixing, made.truth.rows, atol=1e-12)
    assert_allclose(np.linalg.norm(mixing, axis=1), 1, rtol=1e-12)
    laplace = scipy.stats.laplace(scale=0.5**0.5)
    assert scipy.stats.kstest(sources[sources != 0], laplace.cdf).pvalue > 0.01
    noise_energy = made.noise_variance * made.problem.measurements.size
    assert_allclose(np.sum(made.truth.rows**2) / noise_energy, 100, rtol=1e-12)


def test_a_large_matrix_is_made_in_single_precision_and_never_copied():
    tracemalloc.start()
    made = generate("gaussian", n_rows=100_000, n_vectors=500, single_precision=True, snr=10)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert made.problem.dtype == np.float32
    assert peak < 1.2 * made.problem.matrix.nbytes


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("uniform", {}, "no generator 'uniform'"),
        ("gaussian", {"rows": 3}, "no option rows"),
        ("msso", {"sparsity": 31}, "lower the sparsity"),
        ("gaussian", {"snr": 3, "noise_variance": 1}, "clear one"),
        ("gaussian", {"n_rows": 10**9, "n_measurements": 10**6}, "smaller sizes"),
    ],
)
def test_bad_options_are_refused(name, options, message):
    with pytest.raises(InputError, match=message):
        generate(name, **options)
