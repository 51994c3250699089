"""The two joint-sparse problems. Both check their input, and never write to it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Array, as_numbers, checked_array
from solvers.errors import InputError
from solvers.systems import StackedSystem, System, as_system, checked_operand


class MSSOProblem:
    """Find coefficients (N, P) with few nonzero rows such that sum_p F_p g_p = observation.

    `system` is an array (P, M, N) or a `System`; `observation` is (M,). With a `modulation`
    (K, M), the block at place k of a support is diag(modulation[k]) C_n instead of C_n.
    """

    def __init__(
        self,
        system: ArrayLike | System,
        observation: ArrayLike,
        modulation: ArrayLike | None = None,
    ) -> None:
        self.system = as_system(system)
        self.observation = self._one_per_row(observation, "observation", "M")
        self.modulation = (
            None if modulation is None else self._one_per_row(modulation, "modulation", "K, M")
        )

    @property
    def coefficient_shape(self) -> tuple[int, int]:
        width, _, count = self.system.shape
        return count, width

    @property
    def dtype(self) -> np.dtype:
        modulation = float if self.modulation is None else self.modulation.dtype
        return np.result_type(self.system.dtype, self.observation, modulation)

    @property
    def parts(self) -> tuple["MSSOProblem", ...]:
        """The problems that share only their support: those stacked, or else this one alone."""
        if not isinstance(self.system, StackedSystem):
            return (self,)
        parts: list[MSSOProblem] = []
        for system, rows in zip(self.system.parts, self.system.observation_slices, strict=True):
            modulation = None if self.modulation is None else self.modulation[:, rows]
            parts += MSSOProblem(system, self.observation[rows], modulation).parts
        return tuple(parts)

    def block(self, index: int, place: int) -> Array:
        """Block `index` as it is at `place` in a support: (M, P)."""
        columns = self.system.columns(slice(index, index + 1))
        return columns if self.modulation is None else columns * self.modulation[place, :, None]

    def residual(self, coefficients: Array) -> Array:
        """The residual without modulation, since coefficients (N, P) have no order."""
        return self.observation - self.system.forward(coefficients)

    def _one_per_row(self, values: ArrayLike, name: str, axes: str) -> Array:
        array = checked_operand(values, name, axes)
        if array.shape[-1] != self.system.shape[1]:
            raise InputError(
                f"The system has {self.system.shape[1]} rows and the {name} "
                f"{array.shape[-1]} values: give one value per row."
            )
        return array


def msmo_problem(problems: Sequence[MSSOProblem]) -> MSSOProblem:
    """Join problems that share one support. A row holds each problem's row, side by side."""
    system = StackedSystem([problem.system for problem in problems])
    observation = np.concatenate([problem.observation for problem in problems])
    depths = [len(problem.modulation) for problem in problems if problem.modulation is not None]
    if not depths:
        return MSSOProblem(system, observation)
    modulation = [
        np.ones((min(depths), len(problem.observation)))
        if problem.modulation is None
        else problem.modulation[: min(depths)]
        for problem in problems
    ]
    return MSSOProblem(system, observation, np.hstack(modulation))


class MMVProblem:
    """Find X (n, L) with few nonzero rows such that matrix @ X = measurements.

    `matrix` is (m, n). `measurements` is (m, L), or (m,) for one column. Single precision is
    kept, so that a very large matrix is never copied.
    """

    def __init__(self, matrix: ArrayLike, measurements: ArrayLike) -> None:
        self.matrix = checked_array(matrix, "matrix", "m, n")
        measurements = as_numbers(measurements, "array of measurements")
        if measurements.ndim == 1:
            measurements = measurements[:, None]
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
