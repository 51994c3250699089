import numpy as np
import pytest
from numpy.testing import assert_allclose

from solvers import MSSOProblem, SeparableSystem, objection, solve
from tests.solvers.msso import cases, oracles

TEXTBOOK = {"omp": oracles.textbook_omp, "lsmp": oracles.textbook_lsmp}

PROBLEMS = cases.AWKWARD


@pytest.mark.parametrize("ridge", [0.0, 4.0])
@pytest.mark.parametrize("case", PROBLEMS)
@pytest.mark.parametrize("method", TEXTBOOK)
def test_picks_and_weights_are_the_textbook_ones(method, case, ridge):
    problem = PROBLEMS[case]
    blocks, observation = oracles.blocks_of(problem), problem.observation
    result = solve(problem, method, sparsity=6, ridge=ridge)
    expected = TEXTBOOK[method](blocks, observation, 6, ridge, problem.modulation)
    assert [list(fit.support) for fit in result.path] == [expected[:k] for k in range(1, 7)]
    for fit in result.path:
        matrix = oracles.placed(blocks, fit.support, problem.modulation)
        weights, _ = oracles.refit(matrix, observation, ridge)
        assert_allclose(fit.rows.ravel(), weights, atol=1e-10)
        residual_norm = np.linalg.norm(observation - matrix @ weights)
        assert_allclose(fit.residual_norm, residual_norm, rtol=1e-10)


@pytest.mark.parametrize("case", PROBLEMS)
def test_mp_is_the_textbook_one(case):
    problem = PROBLEMS[case]
    blocks = oracles.blocks_of(problem)
    rows, picks = oracles.textbook_mp(blocks, problem.observation, 6, problem.modulation)
    result = solve(problem, "mp", sparsity=6)
    assert list(result.support) == list(rows)
    assert len(result.history) == picks
    assert_allclose(result.rows, list(rows.values()), atol=1e-10)


@pytest.mark.parametrize("depth", [None, 12])
def test_mp_picks_blocks_again(depth):
    problem = cases.separable(0, True, (2, 30, 12))
    problem = cases.modulated(problem, depth, decay=0.1) if depth else problem
    blocks = oracles.blocks_of(problem)
    rows, picks = oracles.textbook_mp(blocks, problem.observation, 12, problem.modulation)
    assert picks > 12
    assert_allclose(solve(problem, "mp", sparsity=12).rows, list(rows.values()), atol=1e-10)
    capped = solve(problem, "mp", sparsity=12, max_iter=1)
    assert (len(capped.path), capped.converged) == (12, False)


def test_mp_with_a_ridge_fits_orthogonal_blocks_exactly():
    system = np.eye(8).reshape(8, 4, 2).transpose(2, 0, 1)
    observation = np.arange(8.0)
    result = solve(MSSOProblem(system, observation), "mp", sparsity=4, ridge=3.0)
    assert_allclose(result.coefficients.ravel(), observation / 4, atol=1e-14)


@pytest.mark.parametrize("shape", [(3, 10, 12), (4, 8, 9), (5, 3, 6), (1, 1, 4)])
@pytest.mark.parametrize("method", TEXTBOOK)
def test_more_weights_than_observations_give_the_exact_fit_of_least_norm(method, shape):
    problem = MSSOProblem(*cases.dense(0, True, shape))
    result = solve(problem, method, sparsity=shape[2])
    assert sorted(result.support) == list(range(shape[2]))
    matrix = oracles.placed(oracles.blocks_of(problem), result.support)
    assert_allclose(result.rows.ravel(), np.linalg.pinv(matrix) @ problem.observation, atol=1e-12)


def test_lsmp_passes_over_a_copy_of_a_chosen_block():
    system, observation = cases.dense(0, True, (3, 30, 6))
    result = solve(MSSOProblem(np.tile(system, 2), observation), "lsmp", sparsity=8)
    assert sorted(result.support[:6] % 6) == list(range(6))
    assert_allclose(result.path[7].residual_norm, result.path[5].residual_norm, rtol=1e-12)


def test_lsmp_reports_true_residuals_on_an_ill_conditioned_system():
    x = np.linspace(-1, 1, 90)[:, None]
    profiles = np.exp(-((x - np.linspace(-1, 1, 4)) ** 2))
    system = SeparableSystem(profiles, np.exp(2j * x * np.arange(-15, 16)))
    problem = MSSOProblem(system, np.abs(x[:, 0] - 0.1) < 0.4)
    path = solve(problem, "lsmp", sparsity=9).path
    for fit in path:
        residual = problem.observation - system.columns(fit.support) @ fit.rows.ravel()
        assert_allclose(fit.residual_norm, np.linalg.norm(residual), rtol=1e-5)
    assert np.all(np.diff([fit.residual_norm for fit in path]) < 0)


@pytest.mark.parametrize("method", ["omp", "lsmp", "newton"])
def test_blocks_that_are_singular_together_still_give_a_true_and_small_residual(method):
    x = np.linspace(-1, 1, 60)[:, None]
    profiles = np.exp(-2 * (x - np.linspace(-1, 1, 8)) ** 2 + 1j * x * np.arange(8) / 3)
    system = SeparableSystem(profiles, np.exp(4j * x * np.arange(-15, 16)))
    problem = MSSOProblem(system, np.abs(x[:, 0] - 0.1) < 0.4)
    path = solve(problem, method, sparsity=12).path
    for fit in path:
        residual = problem.observation - system.columns(fit.support) @ fit.rows.ravel()
        assert_allclose(fit.residual_norm, np.linalg.norm(residual), atol=1e-3)
    assert path[-1].residual_norm < path[5].residual_norm
    assert method == "newton" or np.all(np.diff([fit.residual_norm for fit in path]) <= 0)


def test_fourier_keeps_the_largest_coefficients_of_the_transform():
    rng = np.random.default_rng(0)
    observation = cases.normal(rng, 32, True)
    atoms = np.exp(2j * np.pi * np.outer(np.arange(32), np.arange(32)) / 32)
    system = SeparableSystem(cases.normal(rng, (32, 2), True), atoms)
    order = np.argsort(-np.abs(np.fft.fft(observation)))
    result = solve(MSSOProblem(system, observation), "fourier", sparsity=5)
    assert list(result.support) == list(order[:5])
    # A modulation by one cycle over the field of view shifts the spectrum by one step.
    shifted = MSSOProblem(system, observation, np.tile(atoms[:, 1], (5, 1)))
    assert list(solve(shifted, "fourier", sparsity=5).support) == list((order[:5] - 1) % 32)


def test_fourier_refuses_a_system_without_atoms():
    assert "SeparableSystem" in objection(PROBLEMS["real"], "fourier", sparsity=2)
