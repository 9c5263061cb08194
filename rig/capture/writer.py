"""Writes one stream's raw bytes and their arrival stamps."""

from __future__ import annotations

import queue
import struct
import threading
from typing import IO

_STAMP = struct.Struct("<dQI")  # as manifest.STAMP


class StreamWriter:
    """Writes each chunk, and then its stamp, in the order in which the chunks came.

    Args:
        raw: The unbuffered file of the device's bytes.
        stamps: The unbuffered file of arrival stamps.
        max_backlog_bytes: How much may wait in memory while the disk stalls. With 0, `write`
            returns only once the chunk is written.
    """

    def __init__(self, raw: IO[bytes], stamps: IO[bytes], max_backlog_bytes: int = 0) -> None:
        self._raw, self._stamps = raw, stamps
        self._max_backlog_bytes = max_backlog_bytes
        self._backlog: queue.SimpleQueue[tuple[bytes, int, float] | None] = queue.SimpleQueue()
        self._queued_bytes = self._written_bytes = 0  # each is changed by one thread only
        self._error: Exception | None = None
        self._progress = threading.Event()
        self._thread = threading.Thread(target=self._drain, name="capture-writer", daemon=True)
        if max_backlog_bytes:
            self._thread.start()

    def write(self, data: bytes, offset: int, arrival_s: float) -> None:
        """Store `data` at `offset` of the raw file, stamped with the host's time `arrival_s`.

        Raises:
            OSError: This write failed, or an earlier one that was waiting.
        """
        if not self._max_backlog_bytes:
            self._write(data, offset, arrival_s)
            return
        self._backlog.put((data, offset, arrival_s))
        self._queued_bytes += len(data)
        while self._error is None and self._is_full():
            self._progress.wait()
            self._progress.clear()
        if self._error is not None:
            raise self._error

    def close(self) -> None:
        """Wait for the backlog to be written. Raises `OSError` if a write failed."""
        if self._thread.is_alive():
            self._backlog.put(None)
            self._thread.join()
        if self._error is not None:
            raise self._error

    def _is_full(self) -> bool:
        return self._queued_bytes - self._written_bytes > self._max_backlog_bytes

    def _drain(self) -> None:
        try:
            while chunk := self._backlog.get():
                self._write(*chunk)
                self._written_bytes += len(chunk[0])
                self._progress.set()
        except Exception as error:  # for the reader's thread to raise
            self._error = error
            self._progress.set()

    def _write(self, data: bytes, offset: int, arrival_s: float) -> None:
        self._raw.seek(offset)
        rest = memoryview(data)
        while rest:
            rest = rest[self._raw.write(rest) :]
        self._stamps.write(_STAMP.pack(arrival_s, offset, len(data)))
