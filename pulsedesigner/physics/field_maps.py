"""Multichannel B1+ maps on a regular grid, with their mask and geometry."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from pulsedesigner.physics.sar import SarModel
from solvers.arrays import Array, as_numbers, checked_array, read_only
from solvers.errors import InputError


@dataclass(frozen=True)
class Source:
    """A file that maps were read from."""

    name: str
    sha256: str


@dataclass(frozen=True, eq=False)
class FieldMaps:
    """What is known of one subject in one coil. Array axes 0, 1 and 2 are x, y and z.

    A single slice may be given without its z axis. Voxels where every channel is zero, or where
    any value is not finite, leave the mask, and `notes` says how many.
    """

    b1: Array  # (nx, ny, nz, channels) complex, T/V
    mask: Array  # (nx, ny, nz) bool
    voxel_size: tuple[float, float, float]  # m
    b0: Array | None = None  # (nx, ny, nz) Hz
    centre: tuple[float, float, float] = (0.0, 0.0, 0.0)  # m: where the middle of the array lies
    calibrated: bool = True  # False: b1 has no known unit, so its numbers stand in for T/V
    sar: SarModel | None = None
    cp_weights: Array | None = None  # (channels,) the circularly polarised drive, where known
    name: str = ""
    notes: tuple[str, ...] = ()  # what was assumed or left out, for the user to read
    sources: tuple[Source, ...] = ()
    # The limits that came with the maps, in SI, each by the name of its field in Scanner.
    scanner_limits: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        b1 = as_numbers(self.b1, "array of B1 maps").astype(complex, copy=False)
        if b1.ndim not in (3, 4) or b1.size == 0:
            raise InputError(f"The B1 maps have shape {b1.shape}: give (x, y, [z,] channel).")
        b1 = b1[:, :, None] if b1.ndim == 3 else b1
        given = np.nan_to_num(_on_grid(self.mask, b1.shape[:3], "mask")) != 0
        b0 = None if self.b0 is None else _off_resonance(self.b0, b1.shape[:3])
        self._check_channels(b1.shape[3])
        mask, notes = _usable_voxels(given, b1, b0)
        checked = {
            "b1": _finite(b1),
            "mask": read_only(mask),
            "b0": None if b0 is None else _finite(b0),
            "voxel_size": _three_lengths(self.voxel_size, "voxel size"),
            "centre": _three_lengths(self.centre, "centre"),
            "notes": (*self.notes, *notes),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if min(self.voxel_size) <= 0:
            raise InputError(f"The voxel size is {self.voxel_size} m: give positive lengths.")

    @property
    def shape(self) -> tuple[int, int, int]:
        nx, ny, nz, _ = self.b1.shape
        return nx, ny, nz

    @property
    def n_channels(self) -> int:
        return self.b1.shape[3]

    @property
    def n_voxels(self) -> int:
        """Usable voxels, in the mask."""
        return int(np.count_nonzero(self.mask))

    def coordinates(self, axis: int) -> Array:
        """The voxel centres along one axis, in m."""
        count = self.shape[axis]
        return self.centre[axis] + (np.arange(count) - (count - 1) / 2) * self.voxel_size[axis]

    def positions(self, selection: Array) -> Array:
        """(M, 3) positions in m of a boolean volume's voxels, in the order of ``b1[selection]``."""
        indices = np.nonzero(selection)
        return np.stack([self.coordinates(axis)[indices[axis]] for axis in range(3)], axis=1)

    def _check_channels(self, count: int) -> None:
        if not isinstance(self.sar, SarModel | None):
            raise InputError("The SAR matrices are not a SarModel: give SarModel(matrices).")
        if self.sar is not None and self.sar.n_channels != count:
            raise InputError(
                f"The SAR matrices are for {self.sar.n_channels} channels and the maps have "
                f"{count}: use the matrices of the same coil."
            )
        if self.cp_weights is None:
            return
        drive = checked_array(self.cp_weights, "array of CP weights", "channels")
        if len(drive) != count or not drive.any():
            raise InputError(
                f"The CP weights are {len(drive)} values, of which {np.count_nonzero(drive)} are "
                f"not zero: give a drive for each of the {count} channels."
            )


def _on_grid(values: Array, shape: tuple[int, ...], name: str) -> Array:
    array = as_numbers(values, name)
    volume = array[:, :, None] if array.ndim == 2 else array
    if volume.shape != shape:
        raise InputError(
            f"The {name} has shape {array.shape} and the B1 maps {shape}: "
            f"give a {name} on the same grid."
        )
    return volume


def _off_resonance(values: Array, shape: tuple[int, ...]) -> Array:
    b0 = _on_grid(values, shape, "B0 map")
    if np.iscomplexobj(b0):
        raise InputError("The B0 map is complex: give the off-resonance as real values in Hz.")
    return b0.astype(float)


def _usable_voxels(given: Array, b1: Array, b0: Array | None) -> tuple[Array, list[str]]:
    if not given.any():
        raise InputError("The mask is empty: give a mask that is nonzero inside the subject.")
    finite = np.isfinite(b1).all(axis=3)
    if b0 is not None:
        finite &= np.isfinite(b0)
    live = b1.any(axis=3)
    dropped = {"not finite": ~finite, "zero in every channel": finite & ~live}
    notes = [
        f"{count} {'voxel is' if count == 1 else 'voxels are'} {reason}, and left the mask."
        for reason, where in dropped.items()
        if (count := np.count_nonzero(given & where))
    ]
    mask = given & finite & live
    if not mask.any():
        raise InputError(
            "Every voxel in the mask is zero or not finite: "
            "check that the mask and the maps belong together."
        )
    return mask, notes


def _finite(values: Array) -> Array:
    finite = np.isfinite(values)
    return read_only(values if finite.all() else np.where(finite, values, 0))


def _three_lengths(values: tuple[float, ...], name: str) -> tuple[float, ...]:
    if as_numbers(values, name).shape != (3,) or not np.isfinite(values).all():
        raise InputError(f"The {name} is {values}: give three lengths in m, for x, y and z.")
    return tuple(float(value) for value in values)
