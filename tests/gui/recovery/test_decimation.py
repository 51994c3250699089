import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from pulsedesigner.gui.recovery.decimation import Bins, LongVector


@given(st.integers(0, 999), st.floats(-0.5, 990), st.floats(1, 1000), st.integers(1, 300))
def test_every_row_in_view_is_under_the_peak_of_its_bin(seed, low, width, most):
    rng = np.random.default_rng(seed)
    values = rng.random(1000) * (rng.random(1000) < rng.random())
    bins = Bins.covering(low, low + width, most)
    assert bins.count <= most + 3
    assert bins.first <= max(low, 0)
    assert bins.first + bins.size * bins.count > low + width
    filled, peaks = LongVector.of(values).peaks(bins)
    drawn = np.zeros(bins.count)
    drawn[filled] = peaks
    starts = bins.first + bins.size * np.arange(bins.count)
    assert_array_equal(drawn, [values[at : at + bins.size].max(initial=0) for at in starts])
