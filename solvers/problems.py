"""The two joint-sparse problems. Both check their input, and never write to it."""

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Array, checked_array, in_double
from solvers.errors import InputError
from solvers.systems import DenseSystem, System


class MSSOProblem:
    """Find coefficients (N, P) with few nonzero rows such that sum_p F_p g_p = observation.

    `system` is an array (P, M, N) or a `System`; `observation` is (M,).
    """

    def __init__(self, system: ArrayLike | System, observation: ArrayLike) -> None:
        self.system = system if isinstance(system, System) else DenseSystem(system)
        self.observation = in_double(checked_array(observation, "observation", "M"))
        if len(self.observation) != self.system.shape[1]:
            raise InputError(
                f"The system has {self.system.shape[1]} rows and the observation "
                f"{len(self.observation)} values: give one value per row."
            )

    @property
    def coefficient_shape(self) -> tuple[int, int]:
        width, _, count = self.system.shape
        return count, width

    @property
    def dtype(self) -> np.dtype:
        return np.result_type(self.system.dtype, self.observation)

    def residual(self, coefficients: Array) -> Array:
        return self.observation - self.system.forward(coefficients)


class MMVProblem:
    """Find X (n, L) with few nonzero rows such that matrix @ X = measurements.

    `matrix` is (m, n). `measurements` is (m, L), or (m,) for one column. Single precision is
    kept, so that a very large matrix is never copied.
    """

    def __init__(self, matrix: ArrayLike, measurements: ArrayLike) -> None:
        self.matrix = checked_array(matrix, "matrix", "m, n")
        if np.ndim(measurements) == 1:
            measurements = np.asarray(measurements)[:, None]
        self.measurements = checked_array(measurements, "array of measurements", "m, L")
        if len(self.matrix) != len(self.measurements):
            transposed = len(self.matrix) == self.measurements.shape[1]
            raise InputError(
                f"The matrix has {len(self.matrix)} rows and the measurements "
                f"{len(self.measurements)}: "
                + ("transpose the measurements." if transposed else "give both the same rows.")
            )

    @property
    def coefficient_shape(self) -> tuple[int, int]:
        return self.matrix.shape[1], self.measurements.shape[1]

    @property
    def dtype(self) -> np.dtype:
        return np.result_type(self.matrix, self.measurements)

    def residual(self, coefficients: Array) -> Array:
        return self.measurements - self.matrix @ coefficients


Problem = MSSOProblem | MMVProblem
