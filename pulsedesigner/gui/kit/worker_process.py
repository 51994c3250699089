"""The program that a worker process runs. It imports no Qt.

It reads jobs from standard input, answers on standard output, and ends when the window does.
"""

import importlib
import os
import queue
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from pulsedesigner.gui.kit.messages import Decoder, encode

CANCEL = "cancel"
_SNAPSHOT_INTERVAL = 0.05  # s: as often as the window can usefully redraw

Updates = Literal["none", "all", "latest"]
Answer = Literal["update", "result", "refusal", "crash"]


@dataclass(frozen=True)
class Request:
    function: Callable[..., Any]
    args: tuple[Any, ...]
    kwargs: dict[str, Any]
    updates: Updates


class _Outbox:
    """Writes answers in order. Of snapshots that come too fast, only the newest is written."""

    def __init__(self, descriptor: int) -> None:
        self._stream = os.fdopen(descriptor, "wb")
        self._lock = threading.RLock()
        self._snapshot: list[object] = []
        self._snapshot_waits = threading.Event()
        threading.Thread(target=self._send_snapshots, daemon=True).start()

    def send(self, kind: Answer, value: object) -> None:
        with self._lock:
            self._snapshot.clear()
            pieces = encode((kind, value))
            with suppress(OSError):  # the window is gone, which `_listen` is about to find
                self._stream.writelines(pieces)
                self._stream.flush()

    def offer_snapshot(self, value: object) -> None:
        with self._lock:
            self._snapshot[:] = [value]
        self._snapshot_waits.set()

    def _send_snapshots(self) -> None:
        while self._snapshot_waits.wait():
            self._snapshot_waits.clear()
            with self._lock:
                if self._snapshot:
                    self.send("update", self._snapshot[0])
            time.sleep(_SNAPSHOT_INTERVAL)


def kill_descendants(pid: int) -> None:
    """End the processes that a job started, such as a study's pool."""
    import psutil

    with suppress(psutil.Error):
        for child in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                child.terminate()  # a pool's resource tracker outlives this, and cleans up


def _listen(descriptor: int, jobs: queue.Queue[tuple[Request | str, threading.Event]]) -> None:
    decoder, cancelled = Decoder(), threading.Event()
    while data := os.read(descriptor, 1 << 20):
        try:
            messages = decoder.feed(data)
        except Exception:  # a job that cannot be unpickled
            decoder, messages = Decoder(), [traceback.format_exc()]
        for message in messages:
            if message == CANCEL:
                cancelled.set()
            else:
                cancelled = threading.Event()
                jobs.put((message, cancelled))
    kill_descendants(os.getpid())
    os._exit(0)


def _run(request: Request | str, cancelled: threading.Event, outbox: _Outbox) -> None:
    from solvers.errors import InputError

    if isinstance(request, str):
        outbox.send("crash", request)
        return

    def progress(update: object) -> bool:
        if request.updates == "latest":
            outbox.offer_snapshot(update)
        else:
            outbox.send("update", update)
        return cancelled.is_set()

    streaming = {} if request.updates == "none" else {"progress": progress}
    try:
        outbox.send("result", request.function(*request.args, **request.kwargs, **streaming))
    except InputError as error:
        outbox.send("refusal", error)
    except MemoryError:
        outbox.send("refusal", InputError("This ran out of memory: make the problem smaller."))
    except Exception:
        outbox.send("crash", traceback.format_exc())


def _take_over_standard_streams() -> tuple[int, int]:
    """Keep the pipes to ourselves, so that a library that prints cannot garble an answer."""
    inward, outward = os.dup(0), os.dup(1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return inward, outward


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the window's to handle
    if sys.platform != "win32":
        os.nice(5)  # the window comes first
    inward, outward = _take_over_standard_streams()
    for module in sys.argv[1:]:
        importlib.import_module(module)
    jobs: queue.Queue[tuple[Request | str, threading.Event]] = queue.Queue()
    outbox = _Outbox(outward)
    threading.Thread(target=_listen, args=(inward, jobs), daemon=True).start()
    while True:
        _run(*jobs.get(), outbox)
