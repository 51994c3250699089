"""Specific absorption rate, from virtual observation points (VOPs)."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Array, checked_array
from solvers.errors import InputError


@dataclass(frozen=True, eq=False)
class SarModel:
    """Hermitian matrices Z in W/kg per V^2: SAR is the time average of v^H Z v."""

    local: Array  # (count, channels, channels)
    whole: Array | None = None  # (count, channels, channels), for global SAR
    # True where the file does not settle Z against its transpose: the larger SAR then counts.
    either_transpose: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "local", _hermitian(self.local))
        if self.whole is not None:
            whole = _hermitian(self.whole)
            if whole.shape[1] != self.n_channels:
                raise InputError(
                    f"The global SAR matrix is for {whole.shape[1]} channels and the local ones "
                    f"for {self.n_channels}: use the matrices of one coil."
                )
            object.__setattr__(self, "whole", whole)

    @property
    def n_channels(self) -> int:
        return self.local.shape[1]

    def counted(self, matrices: Array) -> Array:
        """`local` or `whole`, with their transposes where those count as well."""
        return np.concatenate([matrices, matrices.conj()]) if self.either_transpose else matrices


def quadratic_forms(matrices: Array, drives: Array) -> Array:
    """(count,) the sum of v^H Z v over the rows v of `drives` (n, channels), for each matrix Z."""
    products = drives.conj().T @ drives
    return (matrices.reshape(len(matrices), products.size) @ products.ravel()).real


def _hermitian(values: Array) -> Array:
    stack = np.asarray(values)[None] if np.ndim(values) == 2 else values
    matrices = checked_array(stack, "array of SAR matrices", "count, channels, channels")
    if matrices.shape[1] != matrices.shape[2]:
        raise InputError(
            f"The SAR matrices have shape {matrices.shape}: give (count, channels, channels)."
        )
    matrices = matrices.astype(complex)
    return (matrices + matrices.conj().transpose(0, 2, 1)) / 2
