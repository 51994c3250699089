"""Compiled coordinate-descent sweeps. Import this only when needed: numba is slow to load."""

import numba
import numpy as np

from solvers.arrays import Array


@numba.njit(cache=True, fastmath=True, nogil=True)
def sweep_rows(
    gram: Array, penalties: Array, rows: Array, correlations: Array, history: Array
) -> None:
    """Sweep a row LASSO with unit columns once for each entry of `history`, which gets the result.

    `rows` is Z^T and `correlations` is (A^H (Y - A Z))^T, both (L, n) and updated in place;
    `gram` is (A^H A)^T.
    """
    n_vectors, n_rows = rows.shape
    for sweep in range(len(history)):
        for row in range(n_rows):
            energy = 0.0
            for vector in range(n_vectors):
                value = rows[vector, row] + correlations[vector, row]
                energy += value.real**2 + value.imag**2
            gain = 1 - penalties[row] / np.sqrt(energy) if energy > penalties[row] ** 2 else 0.0
            for vector in range(n_vectors):
                new = gain * (rows[vector, row] + correlations[vector, row])
                change = new - rows[vector, row]
                if change != 0:
                    rows[vector, row] = new
                    for other in range(n_rows):
                        correlations[vector, other] -= change * gram[row, other]
        for vector in range(n_vectors):
            for row in range(n_rows):
                history[sweep, vector, row] = rows[vector, row]


@numba.njit(cache=True, fastmath=True, nogil=True)
def sweep_entries(atoms: Array, lam: float, sources: Array, residuals: Array, count: int) -> None:
    """Sweep L separate LASSOs: all entries once, and the nonzero ones `count` times more.

    `atoms` (n, m) has the unit columns as rows. `sources` (L, n) and `residuals` (L, m) are
    updated in place.
    """
    n_rows, height = atoms.shape
    for source in range(len(sources)):
        for sweep in range(count + 1):
            for row in range(n_rows):
                value = old = sources[source, row]
                if sweep > 0 and old == 0:
                    continue
                for index in range(height):
                    value += np.conj(atoms[row, index]) * residuals[source, index]
                size = abs(value)
                new = value * (1 - lam / size if size > lam else 0.0)
                if new != old:
                    sources[source, row] = new
                    for index in range(height):
                        residuals[source, index] -= (new - old) * atoms[row, index]
