"""Keeps BLAS to one thread where matrices are small."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def single_thread() -> Iterator[None]:
    """Limit BLAS to one thread, and restore it afterwards. Also a decorator.

    NumPy and SciPy each bring their own OpenBLAS, and the two pools fight over small matrices.
    """
    with _controller().limit(limits=1, user_api="blas"):
        yield


@functools.cache
def _controller() -> Any:
    # Finding the libraries takes milliseconds, so it is done once, after SciPy has loaded its own.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
