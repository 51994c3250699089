"""The array type, and the checks that every incoming array passes."""

from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from solvers.errors import InputError

Array = NDArray[Any]

_WIDEST_SCALE = 1e40  # squares of products of three such numbers stay within double precision


def as_numbers(values: ArrayLike, name: str) -> Array:
    """`values` as an array of any shape, which may hold NaN, but nothing other than numbers."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"The {name} has rows of unequal length: give a full array.") from None
    if array.dtype.kind not in "biufc":
        raise InputError(f"The {name} holds {array.dtype} values: give real or complex numbers.")
    if np.ma.is_masked(values):
        raise InputError(f"The {name} has masked values: fill them in, or leave them out.")
    return array


def checked_array(values: ArrayLike, name: str, axes: str) -> Array:
    """Return a read-only view of finite floating-point `values`, copied only to change type.

    `axes` names the expected axes, such as ``"M, N"``.
    """
    array = as_numbers(values, name)
    if array.ndim != axes.count(",") + 1 or array.size == 0:
        raise InputError(f"The {name} has shape {array.shape}: give a non-empty ({axes}) array.")
    if array.dtype.char not in "fdFD" or not array.dtype.isnative:
        array = array.astype(complex if array.dtype.kind == "c" else float)
    # The sum needs no second array, which matters for a matrix of a million columns.
    with np.errstate(over="ignore", invalid="ignore"):
        surely_finite = np.isfinite(array.sum())
    if not surely_finite and (count := np.count_nonzero(~np.isfinite(array))):
        raise InputError(f"The {name} has {count} NaN or infinite values: remove or replace them.")
    return read_only(array)


def check_scale(array: Array, name: str) -> None:
    """Refuse values so large or small that computing with their squares would go wrong."""
    flat = array.ravel("K")
    if not _WIDEST_SCALE**-2 <= squared_norm(flat) <= _WIDEST_SCALE**2 and flat.any():
        raise InputError(
            f"The {name} reaches {np.abs(flat).max():.3g}, too far from 1 to compute with: "
            "give it in another unit."
        )


def in_double(array: Array) -> Array:
    """`array` in double precision, read-only; real stays real."""
    return read_only(array.astype(np.result_type(array, float), copy=False))


def read_only(array: Array) -> Array:
    """A view that cannot be written to; the caller's own array stays writable."""
    view = array.view()
    view.flags.writeable = False
    return view


def row_norms(rows: Array) -> Array:
    """The 2-norm of each row."""
    return np.sqrt(np.vecdot(rows, rows).real)


def squared_norm(values: Array) -> float:
    """The sum of |values|^2."""
    return float(np.vdot(values, values).real)


def safe_norm(values: Array) -> float:
    """The Frobenius norm by BLAS, which neither overflows nor underflows."""
    return float(scipy.linalg.norm(values.ravel(), check_finite=False)) if values.size else 0.0


def real_form(matrix: Array) -> Array:
    """The real matrix that acts on interleaved real and imaginary parts as `matrix` does."""
    return np.kron(matrix.real, np.eye(2)) + np.kron(matrix.imag, [[0, -1], [1, 0]])


def largest(scores: Array, count: int) -> Array:
    """Indices of the `count` largest scores, largest first."""
    if count < len(scores) // 8:
        kept = np.sort(np.argpartition(-scores, count)[:count])
        return kept[np.argsort(-scores[kept], kind="stable")]
    return np.argsort(-scores, kind="stable")[:count]
