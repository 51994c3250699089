import numpy as np
import pytest
from numpy.testing import assert_allclose

from solvers import MSSOProblem, SeparableSystem
from solvers.msso.grams import gram_of
from tests.solvers.msso import cases, oracles

GRID = cases.on_a_grid()
SIZES = np.array([1, 2, 0, 1e-9, 1, 1e9, 1, -1, 1j, 1, 1, 1, 1])
PROBLEMS = {
    "dense": MSSOProblem(*cases.dense(0, True)),
    "real atoms": cases.separable(0, False),
    "complex atoms": cases.separable(),
    "grid": GRID,
    "grid of unequal atoms": MSSOProblem(
        SeparableSystem(GRID.system.profiles, GRID.system.atoms * SIZES), GRID.observation
    ),
}


@pytest.mark.parametrize("case", PROBLEMS)
def test_the_gram_matrix_is_right_whatever_was_asked_for_before(case):
    blocks, gram = oracles.blocks_of(PROBLEMS[case]), gram_of(PROBLEMS[case].system)
    for chosen in ([4], [7, 1, 4], [1, 7], [8, 0, 12, 3, 2, 5, 1], list(range(13))):
        expected = np.einsum("nip,miq->npmq", blocks[chosen].conj(), blocks[chosen])
        assert_allclose(gram(np.array(chosen)), expected, rtol=1e-9)


def test_a_grid_needs_about_one_product_for_each_difference_in_k():
    gram = gram_of(GRID.system)
    gram(np.arange(13))
    assert len(gram._fingerprints) <= 15  # 13 differences, for 91 pairs
