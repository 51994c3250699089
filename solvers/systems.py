"""The linear systems of an MSSO problem, d = sum_p F_p g_p.

Block C_n (M, P) holds column n of every F_p, and multiplies row n of the coefficients (N, P).
"""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Array, checked_array, in_double
from solvers.errors import InputError


class System(ABC):
    """P matrices of shape (M, N), seen as N blocks of shape (M, P)."""

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int, int]:
        """(P, M, N)."""

    @property
    @abstractmethod
    def dtype(self) -> np.dtype:
        """float64 or complex128."""

    @abstractmethod
    def forward(self, coefficients: Array) -> Array:
        """sum_n C_n h_n: (N, P) -> (M,)."""

    @abstractmethod
    def adjoint(self, residual: Array) -> Array:
        """C_n^H r for every n: (M,) -> (N, P)."""

    @abstractmethod
    def columns(self, blocks: Array) -> Array:
        """The given blocks side by side: (M, len(blocks) * P)."""

    @abstractmethod
    def restricted(self, blocks: Array) -> "System":
        """The system of only the given blocks."""


class DenseSystem(System):
    """A system given as an array (P, M, N)."""

    def __init__(self, matrices: ArrayLike) -> None:
        self.matrices = in_double(checked_array(matrices, "system", "P, M, N"))

    @property
    def shape(self) -> tuple[int, int, int]:
        width, length, count = self.matrices.shape
        return width, length, count

    @property
    def dtype(self) -> np.dtype:
        return self.matrices.dtype

    def forward(self, coefficients: Array) -> Array:
        return (self.matrices @ coefficients.T[:, :, None]).sum(axis=0)[:, 0]

    def adjoint(self, residual: Array) -> Array:
        return (residual.conj() @ self.matrices).conj().T

    def columns(self, blocks: Array) -> Array:
        return self.matrices[:, :, blocks].transpose(1, 2, 0).reshape(self.shape[1], -1)

    def restricted(self, blocks: Array) -> "DenseSystem":
        return DenseSystem(self.matrices[:, :, blocks])


class SeparableSystem(System):
    """The system F_p = diag(profiles[:, p]) @ atoms, which is never formed.

    `profiles` is (M, P) and `atoms` is (M, N).
    """

    def __init__(self, profiles: ArrayLike, atoms: ArrayLike) -> None:
        self.profiles = in_double(checked_array(profiles, "array of profiles", "M, P"))
        self.atoms = in_double(checked_array(atoms, "array of atoms", "M, N"))
        if len(self.profiles) != len(self.atoms):
            raise InputError(
                f"The profiles have {len(self.profiles)} rows and the atoms {len(self.atoms)}: "
                "give both one row per observation."
            )

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.profiles.shape[1], len(self.atoms), self.atoms.shape[1]

    @property
    def dtype(self) -> np.dtype:
        return np.result_type(self.profiles, self.atoms)

    def forward(self, coefficients: Array) -> Array:
        return (self.profiles * (self.atoms @ coefficients)).sum(axis=1)

    def adjoint(self, residual: Array) -> Array:
        return (self.atoms.T @ (self.profiles * residual.conj()[:, None])).conj()

    def columns(self, blocks: Array) -> Array:
        products = self.atoms[:, blocks, None] * self.profiles[:, None, :]
        return products.reshape(len(products), -1)

    def restricted(self, blocks: Array) -> "SeparableSystem":
        return SeparableSystem(self.profiles, self.atoms[:, blocks])
