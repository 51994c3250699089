import numpy as np
import pytest

from solvers import InputError
from solvers.mmv import recovery_conditions

MATRIX = np.array([[1, 0, 0, 0.6], [0, 1, 0, 0.7j], [0, 0, 2, 2.4]])


def test_known_mixing_can_hold_where_unknown_mixing_fails():
    found = recovery_conditions(MATRIX, np.eye(4, 2))
    np.testing.assert_allclose([*found.sources, found.union], [0.6, 0.7, 1.3], rtol=1e-12)
    assert found.holds_with_known_mixing
    assert not found.holds_with_unknown_mixing


def test_a_small_source_can_fail_where_the_largest_holds():
    found = recovery_conditions(MATRIX * [2, 2, 1, 1], [[1, 0], [1, 0], [0, 1], [0, 0]])
    np.testing.assert_allclose(found.sources, [0.65, 1.2], rtol=1e-12)
    assert not found.holds_with_known_mixing


def test_dependent_columns_fail_and_an_empty_source_holds():
    found = recovery_conditions(MATRIX, np.ones((4, 1)) * [1, 0])
    assert list(found.sources) == [np.inf, 0]


def test_mismatched_sources_are_named():
    with pytest.raises(InputError, match="3 rows and the matrix 4 columns"):
        recovery_conditions(MATRIX, np.eye(3))
