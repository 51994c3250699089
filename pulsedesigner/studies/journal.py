"""Keeps finished work in a file as it comes, so that an interrupted run can resume.

Each line is a JSON pair of a key and a record. A key is a digest of all that decides the record,
so after a change to a study or a file, exactly the records that still hold are found.
"""

import errno
import hashlib
import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pulsedesigner.formats.containers import split_source
from solvers.arrays import Array
from solvers.errors import InputError

_SYNC_SECONDS = 2.0  # the most that a power cut loses


def digest(*parts: Any) -> str:
    """A key for plain values and arrays, the same on every machine."""
    text = json.dumps(parts, sort_keys=True, default=_array_summary)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _array_summary(array: Array) -> tuple[Any, ...]:
    return array.shape, array.dtype.str, hashlib.sha256(array.tobytes()).hexdigest()


def source_stamp(source: str | os.PathLike[str]) -> tuple[int, int] | None:
    """What changes when a ``FILE``, a ``FILE:VARIABLE`` or a folder's files do; None if unseen."""
    try:
        path = Path(source)
        files = list(path.iterdir()) if path.is_dir() else [split_source(source)[0]]
        states = [each.stat() for each in files]
    except (OSError, ValueError):
        return None
    return sum(each.st_size for each in states), sum(each.st_mtime_ns for each in states)


class Journal:
    """`records` are those found on opening. Without a path, nothing is kept."""

    def __init__(self, path: Path | None) -> None:
        self.records: dict[str, Any] = {}
        self._path = path
        self._synced = time.monotonic()
        self._separator = b""
        if path is None:
            return
        with _explained(path):
            content = path.read_bytes() if path.exists() else b""
        for line in content.splitlines():
            with suppress(ValueError, TypeError):  # a torn line's work is done again
                key, record = json.loads(line)
                self.records[key] = record
        if content and not content.endswith(b"\n"):
            self._separator = b"\n"

    def add(self, key: str, record: Any) -> None:
        if self._path is None:
            return
        with _explained(self._path), self._path.open("ab") as file:
            file.write(self._separator + json.dumps([key, record]).encode() + b"\n")
            file.flush()
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                os.fsync(file.fileno())
                self._synced = time.monotonic()
        self._separator = b""


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise InputError(
                f"Cannot write {path}, since the disk is full: free some space and run again, "
                "and finished work is not repeated."
            ) from error
        raise InputError(
            f"Cannot keep finished work in {path} ({error.strerror}): "
            "choose a folder that you can write to."
        ) from error
