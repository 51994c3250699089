import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from solvers import MMVProblem, MSSOProblem, metrics
from solvers.metrics import SparseRows

seeds = st.integers(0, 10**6)


def sparse(rng, count, n_rows=20, width=3):
    rows = rng.normal(size=(count, width)) + 1j * rng.normal(size=(count, width))
    return SparseRows(rng.permutation(n_rows)[:count], rows)


@given(seeds, st.integers(0, 20), st.integers(1, 20), st.sampled_from([1e-200, 1, 1e200]))
def test_relative_error_is_that_of_the_dense_arrays_at_any_scale(seed, found, true, scale):
    rng = np.random.default_rng(seed)
    pair = sparse(rng, found), sparse(rng, true)
    estimate, truth = (metrics.to_dense(each, 20) for each in pair)
    scaled = [SparseRows(each.support, scale * each.rows) for each in pair]
    expected = np.linalg.norm(estimate - truth) / np.linalg.norm(truth)
    assert_allclose(metrics.relative_error(*scaled), expected, rtol=1e-12)
    assert_allclose(
        metrics.magnitudes(scaled[1]) / scale, np.linalg.norm(pair[1].rows, axis=1), rtol=1e-12
    )


def test_relative_residual_of_both_problems():
    rng = np.random.default_rng(0)
    estimate, system, y = sparse(rng, 4), rng.normal(size=(3, 9, 20)), rng.normal(size=(9, 3))
    dense = metrics.to_dense(estimate, 20)
    for problem, measured, fitted in (
        (MMVProblem(system[0], y), y, system[0] @ dense),
        (MSSOProblem(system, y[:, 0]), y[:, 0], np.einsum("pmn,np->m", system, dense)),
    ):
        expected = np.linalg.norm(measured - fitted) / np.linalg.norm(measured)
        assert_allclose(metrics.relative_residual(problem, estimate), expected, rtol=1e-12)


def test_a_zero_row_is_not_found_and_only_the_largest_count_for_the_share():
    truth = SparseRows(np.array([1, 4, 7]), np.ones((3, 1)))
    estimate = SparseRows(np.array([9, 4, 7, 2, 1]), np.array([[5.0], [4], [1], [3], [0]]))
    found = metrics.detection(estimate, truth)
    assert_array_equal(found.hits, [4, 7])
    assert_array_equal(found.misses, [1])
    assert_array_equal(found.false_alarms, [2, 9])
    assert metrics.support_share(estimate, truth) == pytest.approx(1 / 3)
    assert_array_equal(metrics.top_rows(estimate, 9).support, [9, 4, 2, 7])


def test_rows_without_any_score_earn_no_share():
    truth = SparseRows(np.array([0, 1]), np.ones((2, 1)))
    assert metrics.support_share(truth, truth, scores=np.array([0, 2.0, 0, 0])) == 0.5


@given(seeds, st.integers(1, 19))
def test_roc_area_counts_the_pairs_won_and_half_the_ties(seed, count):
    rng = np.random.default_rng(seed)
    truth, scores = sparse(rng, count), rng.integers(0, 5, 20).astype(float)
    margins = scores[truth.support, None] - np.delete(scores, truth.support)
    roc = metrics.roc_curve(scores, truth)
    assert_allclose(roc.area, np.mean((np.sign(margins) + 1) / 2), atol=1e-12)
    assert (np.diff(roc.false_alarm_rate) >= 0).all()
    assert (np.diff(roc.detection_rate) >= 0).all()
