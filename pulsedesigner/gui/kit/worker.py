"""Runs functions in a process that is kept warm, so that the window never waits on them."""

import os
import sys
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtCore import QObject, QProcess, QProcessEnvironment, QTimer, Signal

from pulsedesigner.gui.kit import worker_process
from pulsedesigner.gui.kit.messages import Decoder, encode
from pulsedesigner.gui.kit.worker_process import CANCEL, Answer, Request, Updates

_CANCEL_GRACE_MS = 300  # then the process is killed, which ends even a cone solver
_DISCARD_GRACE_MS = 1000  # nobody waits for a discarded job, and a new process starts cold
_WRITE_BYTES = 1 << 20


class WorkerError(RuntimeError):
    """A job failed through no fault of its input."""


class Job(QObject):
    """One call in a worker. It emits one of `finished`, `failed` and `cancelled`, then `ended`."""

    progress = Signal(object)
    finished = Signal(object)  # the function's value
    failed = Signal(object)  # an InputError or a WorkerError, whose text is for the user
    cancelled = Signal(object)  # what the function returned, or None if it had to be killed
    ended = Signal()

    def __init__(self, worker: "Worker", request: Request) -> None:
        super().__init__(worker)
        self.request: Request | None = request  # until it is sent
        self.is_active = True
        self.is_cancelled = False
        self._worker = worker

    def cancel(self) -> None:
        self._worker.stop(self, _CANCEL_GRACE_MS)

    def discard(self) -> None:
        """Cancel, and emit nothing more: for a job that a newer one replaces."""
        if self.is_active:
            self.blockSignals(True)
            self._worker.stop(self, _DISCARD_GRACE_MS)


class Worker(QObject):
    """One process, started when first needed, that runs jobs in turn."""

    def __init__(self, parent: QObject | None = None, preload: Sequence[str] = ()) -> None:
        super().__init__(parent)
        self._preload = list(preload)
        self._process: QProcess | None = None
        self._decoder = Decoder()
        self._unsent: deque[memoryview] = deque()
        self._waiting: deque[Job] = deque()
        self._running: Job | None = None
        self._deadline = QTimer(self, singleShot=True)
        self._deadline.timeout.connect(self._replace_process)

    @property
    def is_busy(self) -> bool:
        return self._running is not None or bool(self._waiting)

    @property
    def pid(self) -> int | None:
        return self._process.processId() if self._process else None

    def submit(
        self, function: Callable[..., Any], *args: Any, updates: Updates = "none", **kwargs: Any
    ) -> Job:
        """Call a module-level `function` in the process, best one whose module imports no Qt.

        Unless `updates` is "none", the function is also given ``progress=``, a callback of one
        value that returns True once the job is cancelled. The values reach `Job.progress`: "all"
        of them, or only the "latest" few a second, where each is a whole snapshot.
        """
        job = Job(self, Request(function, args, kwargs, updates))
        self._waiting.append(job)
        self._start_next()
        return job

    def warm_up(self) -> None:
        """Start the process now, so that the first job does not wait for its imports."""
        if self._process is not None:
            return
        self._process = process = QProcess(self)
        self._decoder = Decoder()
        environment = QProcessEnvironment.systemEnvironment()
        environment.insert("PYTHONPATH", os.pathsep.join(filter(None, sys.path)))
        process.setProcessEnvironment(environment)
        process.setProcessChannelMode(QProcess.ProcessChannelMode.ForwardedErrorChannel)
        process.readyReadStandardOutput.connect(self._read)
        process.bytesWritten.connect(self._write)
        process.finished.connect(self._on_process_lost)
        process.errorOccurred.connect(self._on_process_error)
        program = f"from {worker_process.__name__} import main; main()"
        process.start(sys.executable, ["-P", "-c", program, *self._preload])

    def stop(self, job: Job, grace_ms: int) -> None:
        """Ask `job` to stop, and kill the process if it has not after `grace_ms`."""
        if not job.is_active or job.is_cancelled:
            return
        job.is_cancelled = True
        if job is self._running:
            self._send(CANCEL)
            self._deadline.start(grace_ms)
        else:
            self._waiting.remove(job)
            _end(job, "result", None)

    def shut_down(self) -> None:
        """End all jobs silently, and the process."""
        for job in (*self._waiting, self._running):
            if job is not None:
                job.blockSignals(True)
                _end(job, "result", None)
        self._waiting.clear()
        self._running = None
        self._kill()

    def _start_next(self) -> None:
        if self._running is None and self._waiting:
            self._running = job = self._waiting.popleft()
            self.warm_up()
            request, job.request = job.request, None
            self._send(request)

    def _send(self, value: object) -> None:
        self._unsent.extend(encode(value))
        self._write()

    def _write(self) -> None:
        # In pieces, so that Qt never copies a whole head of maps at once.
        while self._process and self._unsent and self._process.bytesToWrite() < _WRITE_BYTES:
            piece = self._unsent.popleft()
            self._process.write(piece[:_WRITE_BYTES].tobytes())
            if len(piece) > _WRITE_BYTES:
                self._unsent.appendleft(piece[_WRITE_BYTES:])

    def _read(self) -> None:
        process = self._process
        if process is None:
            return
        for kind, value in self._decoder.feed(process.readAllStandardOutput().data()):
            if self._running is None or process is not self._process:
                return
            if kind == "update":
                self._running.progress.emit(value)
            elif kind == "crash":
                error = WorkerError(value.strip().splitlines()[-1])
                self._finish(kind, error)
                error.add_note(value)
                sys.excepthook(WorkerError, error, None)
            else:
                self._finish(kind, value)

    def _finish(self, kind: Answer, value: object) -> None:
        self._deadline.stop()
        job, self._running = self._running, None
        if job is not None:
            _end(job, kind, value)
        self._start_next()

    def _replace_process(self) -> None:
        self._kill()
        self.warm_up()
        self._finish("result", None)

    def _on_process_lost(self) -> None:
        self._kill()
        message = (
            "The worker process ended unexpectedly, perhaps for lack of memory. "
            "Nothing is lost: try again, or make the problem smaller."
        )
        self._finish("crash", WorkerError(message))

    def _on_process_error(self, error: QProcess.ProcessError) -> None:
        if error == QProcess.ProcessError.FailedToStart:
            QTimer.singleShot(0, self, self._on_process_lost)

    def _kill(self) -> None:
        self._deadline.stop()
        self._unsent.clear()
        process, self._process = self._process, None
        if process is None:
            return
        process.blockSignals(True)
        if process.state() != QProcess.ProcessState.NotRunning:
            worker_process.kill_descendants(process.processId())
            process.kill()
            process.waitForFinished()
        process.deleteLater()


def _end(job: Job, kind: Answer, value: object) -> None:
    job.is_active = False
    if job.is_cancelled:
        job.cancelled.emit(value if kind == "result" else None)
    elif kind == "result":
        job.finished.emit(value)
    else:
        job.failed.emit(value)
    job.ended.emit()
    job.deleteLater()
