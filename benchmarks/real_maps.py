"""The measured and simulated maps that the design benchmarks run on."""

from benchmarks.harness import data_file
from pulsedesigner.formats.maps import ImportOptions, read_maps
from pulsedesigner.physics.field_maps import FieldMaps

_FILES = {
    "phantom-4ch": ("b1maps_40.mat", ImportOptions(voxel_size_mm="5")),
    "brain-invivo": ("demo_invivo_b1_slice.mat", ImportOptions(voxel_size_mm="3")),
    "heart-invivo": ("b1_data.mat", ImportOptions(voxel_size_mm="3", mask="M")),
    "brain-9t4": ("data.mat", ImportOptions(b1_unit="T/V", b0_unit="Hz")),
}


def real_maps(name: str) -> FieldMaps:
    file, options = _FILES[name]
    return read_maps(str(data_file(f"{name}/{file}")), options)
