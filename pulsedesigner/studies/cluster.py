"""Runs tasks on an existing Dask cluster.

Tasks go straight to the scheduler: joblib's Dask backend waits for ever once the cluster is lost.
"""

import itertools
import queue
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from solvers.errors import InputError

T = TypeVar("T")
R = TypeVar("R")

CONNECT_SECONDS = 5.0
WORKER_WAIT_SECONDS = 120.0  # a cluster that grows on demand starts with no worker
_POLL_SECONDS = 0.5
_QUEUED_TASKS = 2000  # enough for a large cluster, and light on its scheduler
_SCHEMES = ("tcp", "tls", "ws", "wss")


def run_on_cluster(
    function: Callable[[T], R], tasks: Sequence[T], address: str
) -> Generator[tuple[int, R | None], None, None]:
    """As `run_tasks`. The scheduler gives the tasks of a lost worker to another."""
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    unsent = enumerate(tasks)
    running: dict[Any, int] = {}
    with _connected(address) as client:
        while True:
            for index, task in itertools.islice(unsent, _QUEUED_TASKS - len(running)):
                future = client.submit(function, task, pure=False, priority=-index)
                future.add_done_callback(finished.put)
                running[future] = index
                if not finished.empty() and len(running) > _QUEUED_TASKS // 20:
                    break
            if not running:
                return
            future = _next_finished(finished, client, address)
            yield running.pop(future), _value(future, address)


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "A scheduler needs Dask, which is not installed: "
            "run pip install 'pulsedesigner[cluster]', or leave the scheduler out."
        ) from None
    scheme, _, place = address.strip().rpartition("://")
    host, _, port = place.rpartition(":")
    if scheme not in ("", *_SCHEMES) or not host or not port.isdecimal() or int(port) > 65535:
        raise InputError(f"{address!r} is not a scheduler's address: write it as tcp://HOST:PORT.")
    try:
        client = distributed.Client(address.strip(), timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, TimeoutError):
        raise InputError(
            f"No Dask scheduler answers at {address}: check the address, and that it is running."
        ) from None
    except (TypeError, ValueError) as error:  # such as a tls:// address without certificates
        raise InputError(
            f"Cannot connect to {address} ({error}): check the address and Dask's configuration."
        ) from None
    with client:
        yield client


def _next_finished(finished: queue.SimpleQueue[Any], client: Any, address: str) -> Any:
    last_worker_seen = time.monotonic()
    while True:
        try:
            return finished.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            if _has_workers(client, address):
                last_worker_seen = time.monotonic()
        if time.monotonic() - last_worker_seen > WORKER_WAIT_SECONDS:
            raise InputError(f"The cluster at {address} has no workers: start some, and run again.")


def _has_workers(client: Any, address: str) -> bool:
    try:
        if client.status == "running":
            return bool(client.nthreads())
    except OSError:
        pass
    raise _lost(address)


def _value(future: Any, address: str) -> Any:
    from concurrent.futures import CancelledError

    import distributed

    try:
        return future.result()
    except distributed.KilledWorker:
        return None
    except (CancelledError, OSError):
        raise _lost(address) from None
    except (ImportError, RuntimeError) as error:
        if isinstance(error, RuntimeError) and "deserializ" not in str(error).lower():
            raise
        raise InputError(
            f"The cluster at {address} cannot load the work: install the same version of "
            "Pulse Designer for its scheduler and its workers."
        ) from None


def _lost(address: str) -> InputError:
    return InputError(
        f"The scheduler at {address} no longer answers: run again once it is back, "
        "and finished work is not repeated."
    )
