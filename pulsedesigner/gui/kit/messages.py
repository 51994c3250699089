"""Frames the values that pass between the window and its own worker process.

Arrays travel beside the pickle, not inside it, so that neither side copies a whole head of maps.
"""

import pickle
import struct
from collections.abc import Generator
from typing import Any

_SIZE = struct.Struct("<Q")


def encode(value: object) -> list[memoryview]:
    """The pieces to write, in order."""
    buffers: list[pickle.PickleBuffer] = []
    body = pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
    parts = [memoryview(body), *(buffer.raw() for buffer in buffers)]
    header = struct.pack(f"<{len(parts) + 1}Q", len(parts), *(part.nbytes for part in parts))
    return [memoryview(header), *parts]


class Decoder:
    """Turns bytes, cut anywhere, back into values."""

    def __init__(self) -> None:
        self._values: list[Any] = []
        self._reader = self._read_messages()
        self._unfilled = next(self._reader)

    def feed(self, data: bytes | bytearray | memoryview) -> list[Any]:
        """The values that `data` completes."""
        rest = memoryview(data).cast("B")
        while rest or not self._unfilled:
            count = min(len(rest), len(self._unfilled))
            self._unfilled[:count] = rest[:count]
            rest, self._unfilled = rest[count:], self._unfilled[count:]
            if not self._unfilled:
                self._unfilled = next(self._reader)
        values, self._values = self._values, []
        return values

    def _read_messages(self) -> Generator[memoryview, None, None]:
        """Yields each buffer in turn, to be filled before it goes on."""
        while True:
            yield memoryview(count := bytearray(_SIZE.size))
            yield memoryview(sizes := bytearray(_SIZE.size * _SIZE.unpack(count)[0]))
            parts = [bytearray(size) for (size,) in _SIZE.iter_unpack(sizes)]
            yield from [memoryview(part) for part in parts]
            self._values.append(pickle.loads(parts[0], buffers=parts[1:]))
            del parts
