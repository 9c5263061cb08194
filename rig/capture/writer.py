"""Writes one stream's raw bytes and their arrival stamps."""

from __future__ import annotations

import struct
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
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
        self._backlog: deque[tuple[Future[None], int]] = deque()
        self._backlog_bytes = 0
        self._thread = ThreadPoolExecutor(max_workers=1, thread_name_prefix="capture-writer")

    def write(self, data: bytes, offset: int, arrival_s: float) -> None:
        """Store `data` at `offset` of the raw file, stamped with the host's time `arrival_s`.

        Raises:
            OSError: This write failed, or an earlier one that was waiting.
        """
        if not self._max_backlog_bytes:
            self._write(data, offset, arrival_s)
            return
        self._backlog.append((self._thread.submit(self._write, data, offset, arrival_s), len(data)))
        self._backlog_bytes += len(data)
        while self._backlog and (
            self._backlog[0][0].done() or self._backlog_bytes > self._max_backlog_bytes
        ):
            self._await_oldest()

    def close(self) -> None:
        """Wait for the backlog to be written. Raises `OSError` if a write failed."""
        self._thread.shutdown()
        while self._backlog:
            self._await_oldest()

    def _await_oldest(self) -> None:
        written, size_bytes = self._backlog.popleft()
        self._backlog_bytes -= size_bytes
        written.result()

    def _write(self, data: bytes, offset: int, arrival_s: float) -> None:
        self._raw.seek(offset)
        rest = memoryview(data)
        while rest:
            rest = rest[self._raw.write(rest) :]
        self._stamps.write(_STAMP.pack(arrival_s, offset, len(data)))
