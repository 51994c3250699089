import hashlib

import numpy as np
import pytest

from pulsedesigner.design import DesignSettings, design_pulse
from pulsedesigner.formats.maps import ImportOptions, read_maps
from pulsedesigner.physics.field_maps import FieldMaps
from tests.formats.maps.forms import FORMS
from tests.formats.maps.subject import B0, B1, MASK, VOXEL_MM, assert_same_maps

SETTINGS = DesignSettings().changed(spokes={"count": 3}, method={"refine": False, "fit": "complex"})


@pytest.fixture(scope="module")
def reference():
    return design_pulse(FieldMaps(B1, MASK, tuple(VOXEL_MM / 1e3), B0), SETTINGS).design.pulses[0]


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_maps_and_design(name, tmp_path, reference):
    source, options = FORMS[name](tmp_path)
    maps = read_maps(source, ImportOptions(**options))
    assert_same_maps(maps)
    pulse = design_pulse(maps, SETTINGS).design.pulses[0]
    np.testing.assert_allclose(pulse.k, reference.k, rtol=0, atol=1e-6)
    tolerance = 1e-4 * abs(reference.weights).max()
    np.testing.assert_allclose(pulse.weights, reference.weights, rtol=0, atol=tolerance)


@pytest.mark.parametrize("name", ["nifti_complex", "bart_volume", "npy_file_for_each_channel"])
def test_every_file_that_was_read_has_its_checksum(name, tmp_path):
    source, options = FORMS[name](tmp_path)
    sources = read_maps(source, ImportOptions(**options)).sources
    on_disk = {f.name: hashlib.sha256(f.read_bytes()).hexdigest() for f in tmp_path.iterdir()}
    assert {each.name: each.sha256 for each in sources} == on_disk
