"""Problems at the limits of double precision."""

import numpy as np
import pytest

from benchmarks.paper_case import paper_case
from solvers import InputError, MSSOProblem, SeparableSystem, solve
from solvers.msso import lam_max

SYSTEM = np.random.default_rng(0).standard_normal((3, 8, 9))


@pytest.mark.parametrize("scale", [1e-170, 1e170])
def test_data_whose_squares_leave_the_range_of_floats_is_refused(scale):
    for system, observation in (SYSTEM * scale, SYSTEM[0, :, 1]), (SYSTEM, SYSTEM[0, :, 1] * scale):
        with pytest.raises(InputError, match="another unit"):
            MSSOProblem(system, observation)


@pytest.mark.parametrize("name", ["lsmp", "newton", "irls"])
@pytest.mark.parametrize("scale", [1e-38, 1e38])
def test_the_widest_scales_that_are_allowed_work(name, scale):
    result = solve(MSSOProblem(SYSTEM * scale, SYSTEM[0, :, 1] / scale), name, sparsity=1)
    assert result.support.tolist() == [1]
    np.testing.assert_allclose(result.rows * scale**2, [[1, 0, 0]], atol=1e-9)


@pytest.mark.parametrize("name", ["newton", "irls"])
def test_blocks_that_differ_only_by_rounding_end_in_a_stall(name):
    random = np.random.default_rng(1)
    profiles, observation = random.standard_normal((12, 2)), random.standard_normal(12)
    observation -= profiles @ np.linalg.lstsq(profiles, observation)[0]
    atoms = np.exp(2e-6j * np.pi * np.outer(np.linspace(-0.1, 0.1, 12), np.arange(-4, 5)))
    result = solve(MSSOProblem(SeparableSystem(profiles, atoms), observation), name, sparsity=2)
    assert not result.converged
    assert result.stop_reason.startswith("stalled")
    assert np.isfinite(result.rows).all()


@pytest.mark.usefixtures("shared_data")
def test_cbcs_does_not_circle_between_smoothing_and_pruning():
    problem = paper_case()
    assert solve(problem, "cbcs", lam=0.02 * lam_max(problem), max_iter=50).converged
