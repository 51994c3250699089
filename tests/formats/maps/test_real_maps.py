import numpy as np
import pytest
import scipy.io

from pulsedesigner.formats.maps import ImportOptions, inspect_maps, read_maps


@pytest.mark.parametrize(
    ("file", "shape", "voxels", "asked"),
    [
        ("brain-invivo/demo_invivo_b1_slice.mat", (80, 80, 1, 8), 1517, []),
        ("phantom-4ch/b1maps_40.mat", (40, 40, 1, 4), 596, []),
        ("heart-invivo/b1_data.mat", (144, 144, 1, 8), 1113, ["mask"]),
        ("brain-9t4/data.mat", (61, 68, 68, 16), 24212, ["b0_unit"]),
    ],
)
def test_public_maps_open_unchanged(shared_data, file, shape, voxels, asked):
    result = inspect_maps(shared_data / file)
    assert (result.maps.b1.shape, result.maps.n_voxels) == (shape, voxels)
    assert [question.option for question in result.questions] == asked


def test_a_listed_head_has_each_row_at_its_stated_position(shared_data):
    path = shared_data / "brain-9t4" / "data.mat"
    maps, stored = (
        read_maps(path, ImportOptions(b1_unit="T/V", b0_unit="Hz")),
        scipy.io.loadmat(path),
    )
    order = np.lexsort(stored["dist"].round(6).T[::-1])
    np.testing.assert_allclose(maps.positions(maps.mask), stored["dist"][order], rtol=0, atol=1e-9)
    np.testing.assert_array_equal(maps.b1[maps.mask], stored["s"][order])
    np.testing.assert_array_equal(maps.b0[maps.mask], stored["dB0"][order, 0])
    np.testing.assert_allclose(maps.sar.local, np.moveaxis(stored["VOPs"], 2, 0), rtol=0, atol=1e-6)


def test_sar_matrices_from_files_of_their_own(shared_data):
    folder = shared_data / "heart-invivo"
    files = {"vops": str(folder / "VOPs.mat"), "global_sar": str(folder / "Global_Q.mat")}
    sar = read_maps(folder / "b1_data.mat", ImportOptions(mask="M", **files)).sar
    assert (sar.local.shape, sar.whole.shape) == ((419, 8, 8), (1, 8, 8))
