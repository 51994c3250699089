"""The subject in every form that labs use. Each function gives a source, and its options."""

import h5py
import nibabel
import numpy as np

from tests.formats.maps import writers as write
from tests.formats.maps.subject import (
    B0,
    B1,
    CHANNELS,
    GAMMA_BAR,
    MASK,
    SHAPE,
    VOXEL_MM,
    centres_mm,
)

FORMS = {}

_UNITS = {"b1_unit": "T/V", "b0_unit": "Hz"}
_SAID = _UNITS | {"voxel_size_mm": "8,10,12"}
_STATED = _UNITS | {"voxel_size_mm": VOXEL_MM}
_EACH_CHANNEL = [B1[..., channel] for channel in range(CHANNELS)]


def form(function):
    FORMS[function.__name__] = function
    return function


def _numpy_companions(folder):
    mask, b0 = write.npy(folder / "roi.npy", MASK), write.npy(folder / "field.npy", B0)
    return _SAID | {"mask": str(mask), "b0": str(b0)}


def _nifti_companions(folder):
    mask = write.nifti(folder / "brain.nii.gz", MASK)
    b0 = write.nifti(folder / "fieldmap.nii", B0 * 2 * np.pi, Units="rad/s")
    return {"mask": str(mask), "b0": str(b0)}


@form
def plainest_npz(folder):
    return write.npz(folder / "maps.npz", b1=B1, mask=MASK, b0=B0), _SAID


@form
def npz_that_states_everything(folder):
    return write.npz(folder / "maps.npz", b1=B1, mask=MASK, b0=B0, **_STATED), {}


@form
def npz_with_units_in_names(folder):
    arrays = {"B1_uT_per_V": B1 * 1e6, "ROI": MASK, "dB0_Hz": B0, "fov_cm": SHAPE * VOXEL_MM / 10}
    return write.npz(folder / "maps.npz", **arrays), {}


@form
def npy_channel_first(folder):
    return write.npy(folder / "tx.npy", np.moveaxis(B1, 3, 0)), _numpy_companions(folder)


@form
def npy_with_reversed_axes(folder):
    mask, b0 = write.npy(folder / "m.npy", MASK.T), write.npy(folder / "f.npy", B0.T)
    options = _SAID | {"mask": str(mask), "b0": str(b0), "axes": "czyx"}
    return write.npy(folder / "tx.npy", B1.T), options


@form
def npy_with_parts_on_the_last_axis(folder):
    parts = np.stack([B1.real, B1.imag], axis=-1)
    return write.npy(folder / "tx.npy", parts), _numpy_companions(folder)


@form
def npy_file_for_each_channel(folder):
    files = [write.npy(folder / f"b1_ch{i + 1}.npy", each) for i, each in enumerate(_EACH_CHANNEL)]
    return files[2], _numpy_companions(folder)


@form
def npy_files_by_pattern(folder):
    for i, each in enumerate(_EACH_CHANNEL):
        write.npy(folder / f"map{i}.npy", each)
    return folder / "map*.npy", _numpy_companions(folder)


@form
def mat5_uncompressed(folder):
    return write.mat5(folder / "maps.mat", False, b1=B1, mask=MASK, b0=B0, **_STATED), {}


@form
def mat5_struct_with_singletons_and_nan(folder):
    maps = {
        "B1Maps": np.where(MASK[..., None], B1 * 1e9, np.nan)[:, :, :, None],
        "brainMask": np.where(MASK, 1.0, np.nan),
        "b0map": B0 / GAMMA_BAR,
        "fox": SHAPE * VOXEL_MM / 1e3,
    }
    return write.mat5(folder / "lab.mat", data={"maps": maps, "B0": 7.0}), {"b1_unit": "nT/V"}


@form
def mat5_cell_of_channels(folder):
    return write.mat5(folder / "a.mat", rfmap=write.cell(*_EACH_CHANNEL), M=MASK, dB0=B0), _SAID


@form
def mat5_struct_array_of_channels(folder):
    coils = np.array([(abs(c), np.angle(c)) for c in _EACH_CHANNEL], [("mag", "O"), ("phase", "O")])
    return write.mat5(folder / "a.mat", coil=coils, mask=MASK, b0=B0), _SAID


@form
def mat5_file_for_each_channel(folder):
    for i, each in enumerate(_EACH_CHANNEL):
        write.mat5(folder / f"Tx{i + 1:02}.mat", field=each, mask=MASK, b0=B0, **_STATED)
    return folder / "Tx01.mat", {}


@form
def mat5_magnitude_and_degrees(folder):
    parts = {"b1mag": abs(B1), "b1phase": np.angle(B1, deg=True)}
    return write.mat5(folder / "a.mat", **parts, mask=MASK, b0=B0), _SAID


@form
def mat5_voxel_list(folder):
    rows = B1.reshape(-1, CHANNELS, order="F")[MASK.ravel("F")]
    offsets = B0.ravel("F")[MASK.ravel("F"), None] / GAMMA_BAR * 1e6
    grids = np.meshgrid(*(centres_mm(axis) / 1e3 for axis in range(3)), indexing="ij")
    positions = np.stack([grid.ravel("F")[MASK.ravel("F")] for grid in grids], axis=1)
    path = write.mat5(folder / "a.mat", s=rows, dB0=offsets, dist=positions, mask=MASK)
    return path, {"b1_unit": "T/V", "b0_unit": "uT"}


@form
def npz_voxel_list_in_c_order(folder):
    return write.npz(folder / "a.npz", b1=B1[MASK].T, b0=B0[MASK], mask=MASK), _SAID


@form
def mat73_plain(folder):
    return write.mat73(folder / "maps.mat", b1=B1, mask=MASK, b0=B0, **_STATED), {}


@form
def mat73_struct_with_a_cell(folder):
    maps = {"tx": _EACH_CHANNEL, "roi": MASK, "df0": B0, **_STATED}
    return write.mat73(folder / "maps.mat", maps=maps), {}


@form
def hdf5_with_attributes(folder):
    path = write.hdf5(folder / "maps.h5", **{"scan/b1": B1 * 1e6, "scan/mask": MASK, "scan/b0": B0})
    with h5py.File(path, "r+") as file:
        file["scan/b1"].attrs["units"] = "µT/V"
        file["scan/b0"].attrs["units"] = np.bytes_("Hz")
        file["scan"].attrs["voxel_size"] = VOXEL_MM
    return path, {}


@form
def hdf5_real_and_imaginary_with_coordinates(folder):
    lines = {name: centres_mm(axis) for axis, name in enumerate("xyz")}
    lines["y"] = lines["y"][::-1]
    arrays = {"b1/real": B1.real, "b1/imag": B1.imag, "mask": MASK, "b0": B0}
    backward = {name: values[:, ::-1] for name, values in arrays.items()}
    return write.hdf5(folder / "maps.hdf5", **backward, **lines), _UNITS


@form
def nifti_complex(folder):
    path = folder / "sub-01_TB1map_uncombined.nii.gz"
    write.nifti(path, (B1 * 1e9).astype("c8"), ImageComments="Complex uncombined B1+ map (nT/V)")
    return path, _nifti_companions(folder)


@form
def nifti2_with_other_axis_codes(folder):
    """Stored as -y, z, -x, while its mask and B0 map are not."""
    stored = B1.transpose(1, 2, 0, 3)[::-1, :, ::-1]
    affine = np.array([[0, 0, -8, 52], [-10, 0, 0, 50], [0, 12, 0, -30], [0, 0, 0, 1.0]])
    path = write.nifti(folder / "b1.nii", stored, affine, nibabel.Nifti2Image, Units="T/V")
    return path, _nifti_companions(folder)


@form
def nifti_magnitude_and_phase(folder):
    write.nifti(folder / "b1_part-mag_map.nii", abs(B1) * 1e6, Units="uT/V")
    return write.nifti(folder / "b1_part-phase_map.nii", np.angle(B1)), _nifti_companions(folder)


@form
def nifti_parts_of_each_channel_in_a_folder(folder):
    for i, each in enumerate(_EACH_CHANNEL):
        write.nifti(folder / f"tfl_c{i + 1}_real.nii.gz", each.real)
        write.nifti(folder / f"tfl_c{i + 1}_imaginary.nii.gz", each.imag)
    write.nifti(folder / "mask.nii.gz", MASK)
    write.nifti(folder / "fieldmap.nii.gz", B0 / GAMMA_BAR, Units="T")
    return folder, {"b1_unit": "T/V"}


@form
def nifti_pair_with_a_finer_mask(folder):
    fine = MASK.repeat(3, axis=0).repeat(3, axis=1)
    affine = write.centred_affine(fine.shape, VOXEL_MM / [3, 3, 1])
    options = _nifti_companions(folder) | {"mask": str(write.nifti(folder / "f.nii", fine, affine))}
    write.nifti(folder / "b1.img", B1, version=nibabel.Nifti1Pair)
    return folder / "b1.hdr", options | {"b1_unit": "T/V"}


@form
def bart_volume(folder):
    mask, b0 = write.bart(folder / "m", MASK, SHAPE), write.bart(folder / "f", B0, SHAPE)
    write.bart(folder / "sens", B1, B1.shape)
    return folder / "sens", _SAID | {"mask": str(mask), "b0": str(b0.with_suffix(".hdr"))}


@form
def bart_slices(folder):
    dimensions = [*SHAPE[:2], 1, CHANNELS, *[1] * 9, SHAPE[2]]
    path = write.bart(folder / "sens", B1.transpose(0, 1, 3, 2), dimensions)
    return path, _numpy_companions(folder)


@form
def siemens_struct(folder):
    return write.mat5(folder / "AdjDataUser.mat", Adj=write.adjustment(B1, MASK, B0)), {}


@form
def siemens_top_level_with_interleaved_slices(folder):
    order = [0, 2, 4, 1, 3, 5]
    fields = write.adjustment(B1[:, :, order], MASK[:, :, order], B0[:, :, order])
    write.mat5(folder / "AdjDataUser.mat", **fields | {"values_s": centres_mm(2)[order]})
    return folder, {}
