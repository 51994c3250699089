"""What every MSSO method shares."""

import functools
import math
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
import scipy

from solvers.problems import MSSOProblem
from solvers.threads import single_thread

PAPER = "Zelinski, Goyal and Adalsteinsson, SIAM J. Sci. Comput. 31(6), 2010"

_LARGE = 3e7  # P x M x N from which the products outweigh the small factorisations


def is_large(problem: MSSOProblem) -> bool:
    return sum(math.prod(part.system.shape) for part in problem.parts) > _LARGE


def threads_for(problem: MSSOProblem) -> AbstractContextManager[None]:
    """One BLAS thread, unless the problem is large enough to gain from more."""
    return nullcontext() if is_large(problem) else single_thread()


@functools.cache
def lapack(name: str, dtype: np.dtype) -> Callable[..., Any]:
    """A LAPACK routine itself: on small matrices, SciPy's wrappers take longer than it does."""
    return scipy.linalg.get_lapack_funcs(name, dtype=dtype)


def modulation_objection(problem: MSSOProblem, options: Mapping[str, Any]) -> str | None:
    """Refuse a modulation that does not cover every place in the support."""
    if problem.modulation is None or len(problem.modulation) >= options["sparsity"]:
        return None
    return (
        f"The modulation has {len(problem.modulation)} rows and the sparsity is "
        f"{options['sparsity']}: give one row for each block to be picked."
    )
