import numpy as np
import pytest
from numpy.testing import assert_array_equal

from solvers import InputError, MMVProblem, MSSOProblem, msmo_problem

SYSTEM = np.arange(24).reshape(2, 3, 4)


def test_the_residual_is_the_observation_less_each_systems_part():
    problem = MSSOProblem(SYSTEM, [1, 2, 3])
    coefficients = np.arange(8.0).reshape(4, 2)
    expected = [1, 2, 3] - SYSTEM[0] @ coefficients[:, 0] - SYSTEM[1] @ coefficients[:, 1]
    assert (problem.coefficient_shape, problem.dtype) == ((4, 2), float)
    assert_array_equal(problem.residual(coefficients), expected)


def test_a_block_takes_the_modulation_of_its_place():
    problem = MSSOProblem(SYSTEM, [1, 2, 3], [[1, 1, 1], [1j, 2, 0]])
    assert problem.dtype == complex
    assert_array_equal(problem.block(2, 1), [[2j, 14j], [12, 36], [0, 0]])


def test_joined_problems_come_apart_again():
    plain, modulated = MSSOProblem(SYSTEM, [1, 2, 3]), MSSOProblem(SYSTEM[:1, :1], [4], [[1j]])
    joined = msmo_problem([msmo_problem([plain, modulated]), plain])
    assert joined.coefficient_shape == (4, 5)
    assert [list(part.observation) for part in joined.parts] == [[1, 2, 3], [4], [1, 2, 3]]
    assert_array_equal(joined.modulation, [[1, 1, 1, 1j, 1, 1, 1]])
    assert plain.parts == (plain,)


def test_an_mmv_problem_keeps_single_precision_and_takes_one_column():
    matrix = np.ones((3, 4), np.float32)
    problem = MMVProblem(matrix, np.ones(3, np.float32))
    assert (problem.coefficient_shape, problem.dtype) == ((4, 1), np.float32)
    assert np.shares_memory(problem.matrix, matrix)
    assert not problem.matrix.flags.writeable


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: MSSOProblem(SYSTEM, [1, 2]), "one value per row"),
        (lambda: MSSOProblem(SYSTEM, [1, 2, 3], np.ones((3, 2))), "the modulation 2 values"),
        (lambda: MSSOProblem(SYSTEM, [1, np.nan, np.inf]), "2 NaN or infinite"),
        (lambda: MSSOProblem(SYSTEM, ["a", "b", "c"]), "real or complex"),
        (lambda: MSSOProblem(SYSTEM[:0], [1, 2, 3]), "non-empty"),
        (lambda: MMVProblem([[1, 2], [3]], [1, 2]), "unequal length"),
        (lambda: MMVProblem(np.ones((3, 4)), np.ones((2, 3))), "transpose"),
        (lambda: MMVProblem(np.ones((3, 4)), np.ones((2, 2))), "same rows"),
    ],
)
def test_bad_input_is_named(build, words):
    with pytest.raises(InputError, match=words):
        build()
