"""Measures a run's time and memory without slowing it down."""

import ctypes
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

_SAMPLING_INTERVAL = 0.01  # s


class Meter:
    """Seconds at work, and the most that the process's resident memory has grown.

    Memory is sampled from a thread: tracing allocations would slow the run, and would miss those
    of compiled solvers.
    """

    def __enter__(self) -> Self:
        import psutil

        _return_free_memory()
        self._process = psutil.Process()
        self._before = self._most = self._process.memory_info().rss
        self._done = threading.Event()
        self._sampler = threading.Thread(target=self._sample, daemon=True)
        self._sampler.start()
        self._start = time.perf_counter()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._sampler.join()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._start

    @property
    def peak_memory(self) -> int:
        """In bytes."""
        return max(self._most, self._process.memory_info().rss) - self._before

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Leave a stretch of time out of `seconds`."""
        begun = time.perf_counter()
        try:
            yield
        finally:
            self._start += time.perf_counter() - begun

    def _sample(self) -> None:
        while not self._done.wait(_SAMPLING_INTERVAL):
            self._most = max(self._most, self._process.memory_info().rss)


def _return_free_memory() -> None:
    """glibc keeps freed memory, and a later run that reused it would seem to need none."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
