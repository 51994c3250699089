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
    of compiled solvers. What it grows by while libraries are imported does not count.
    """

    def __enter__(self) -> Self:
        import psutil

        _return_free_memory()
        self._process = psutil.Process()
        self._resident, self._n_modules = self._own_memory(), len(sys.modules)
        self._grown = self._most = 0
        self._lock = threading.Lock()
        self._done = threading.Event()
        self._sampler = threading.Thread(target=self._keep_sampling, daemon=True)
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
        self._sample()
        return self._most

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Leave a stretch of time out of `seconds`."""
        begun = time.perf_counter()
        try:
            yield
        finally:
            self._start += time.perf_counter() - begun

    def _own_memory(self) -> int:
        """Resident bytes; on Linux, without the pages of libraries, which load as they are used."""
        memory = self._process.memory_info()
        return memory.rss - getattr(memory, "shared", 0)

    def _keep_sampling(self) -> None:
        while not self._done.wait(_SAMPLING_INTERVAL):
            self._sample()

    def _sample(self) -> None:
        with self._lock:
            resident, n_modules = self._own_memory(), len(sys.modules)
            if n_modules == self._n_modules:
                self._grown += resident - self._resident
            self._most = max(self._most, self._grown)
            self._resident, self._n_modules = resident, n_modules


def _return_free_memory() -> None:
    """glibc keeps freed memory, and a later run that reused it would seem to need none."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
