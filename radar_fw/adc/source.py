"""Bytes that can be read at any offset, so that a capture never has to fit in memory."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

from instruments.base.errors import InputError


class ByteSource(Protocol):
    @property
    def size(self) -> int: ...

    def read_into(self, offset: int, buffer: memoryview) -> None:
        """Fill the whole buffer with the bytes from `offset` on, which lie within `size`."""


class MemoryBytes:
    """Bytes that are already in memory."""

    def __init__(self, data: bytes | bytearray | memoryview) -> None:
        self._data = memoryview(data).cast("B")
        self.size = len(self._data)

    def read_into(self, offset: int, buffer: memoryview) -> None:
        buffer[:] = self._data[offset : offset + len(buffer)]


class FileBytes:
    """One file, or several joined in the order given. No file stays open between reads."""

    def __init__(self, paths: Path | Sequence[Path]) -> None:
        listed = [paths] if isinstance(paths, Path) else paths
        try:
            self._parts = [(path, path.stat().st_size) for path in listed]
        except OSError as error:
            raise InputError(f"{error.filename}: cannot be read: {error.strerror}") from error
        self.size = sum(size for _, size in self._parts)

    def read_into(self, offset: int, buffer: memoryview) -> None:
        for path, size in self._parts:
            count = min(size - offset, len(buffer))
            if count > 0:
                _read_exactly(path, offset, buffer[:count])
                buffer = buffer[count:]
            offset = max(0, offset - size)


def _read_exactly(path: Path, offset: int, buffer: memoryview) -> None:
    try:
        with path.open("rb", buffering=0) as file:
            file.seek(offset)
            while buffer:
                count = file.readinto(buffer)
                if not count:
                    raise InputError(f"{path}: became shorter while it was read; try again")
                buffer = buffer[count:]
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
