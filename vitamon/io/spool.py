"""An array that grows on disk, so that a long video takes no more memory than a short one."""

import tempfile

import numpy as np

from vitamon.records import Array

_IN_MEMORY_BYTES = 8 * 1024**2


class Spool:
    """Collects rows of one shape and type."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115 (closed by `finish`)
        self._row: Array = np.empty(0)
        self._count = 0

    def append(self, row: Array) -> None:
        self._file.write(row.tobytes())
        self._row = row
        self._count += 1

    def finish(self) -> Array:
        """(rows, ...) writable; memory-mapped when large."""
        shape = (self._count, *self._row.shape)
        with self._file as file:
            if file.tell() > _IN_MEMORY_BYTES:
                file.flush()
                return np.memmap(file, self._row.dtype, "r+", shape=shape)
            file.seek(0)
            return np.frombuffer(file.read(), self._row.dtype).reshape(shape).copy()
