"""Other labs' names for the parts of their maps."""

import numpy as np
import pytest

from pulsedesigner.formats.maps import ImportOptions, read_maps
from solvers.errors import InputError
from tests.formats.maps import writers as write
from tests.formats.maps.subject import B0, B1, MASK


@pytest.fixture
def read(tmp_path):
    return lambda **arrays: read_maps(write.mat5(tmp_path / "lab.mat", **arrays))


@pytest.mark.parametrize(
    "parts",
    [
        {"b1_r": B1.real, "b1_i": B1.imag},
        {"b1mapreal": B1.real, "b1mapimag": B1.imag},
        {"b1mapmag": abs(B1), "b1mappha": np.angle(B1)},
        {"b1": abs(B1), "phi": np.angle(B1)},
    ],
)
def test_two_parts_and_a_mask_of_bytes(read, parts):
    maps = read(**parts, brain=MASK * np.uint8(255))
    np.testing.assert_allclose(maps.b1, B1, rtol=1e-12)
    np.testing.assert_array_equal(maps.mask, MASK)


def test_sizes_and_units_in_variables_of_their_own(read):
    maps = read(b1=B1 * 1e9, mask=MASK, units="nT/V", dx=4, dy=5, sliceThickness=6)
    np.testing.assert_allclose(maps.b1, B1, rtol=1e-12)
    assert maps.voxel_size == (0.004, 0.005, 0.006)


def test_a_b0_map_is_never_passed_over_in_silence(read, tmp_path):
    assert "not used: shift" in " ".join(read(b1=B1, mask=MASK, shift=B0).notes)
    np.testing.assert_array_equal(read(b1=B1, mask=MASK, freq_Hz=B0).b0, B0)
    with pytest.raises(InputError, match="in ppm"):
        read(b1=B1, mask=MASK, b0_ppm=B0 / 300)
    assert read_maps(tmp_path / "lab.mat", ImportOptions(b0="ignore")).b0 is None
