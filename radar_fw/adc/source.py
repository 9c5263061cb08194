"""Bytes that can be read at any offset, so that a capture never has to fit in memory."""

from __future__ import annotations

import contextlib
import io
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Protocol

from instruments.base.errors import InputError

ReadInto = Callable[[int, memoryview], None]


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
        with self.opened() as read_into:
            read_into(offset, buffer)

    @contextlib.contextmanager
    def opened(self) -> Iterator[ReadInto]:
        files: dict[Path, io.FileIO] = {}

        def read_into(offset: int, buffer: memoryview) -> None:
            for path, size in self._parts:
                if (count := min(size - offset, len(buffer))) > 0:
                    try:
                        file = files.get(path) or files.setdefault(path, io.FileIO(path))
                        _read_exactly(file, offset, buffer[:count])
                    except OSError as error:
                        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
                    buffer = buffer[count:]
                offset = max(0, offset - size)

        try:
            yield read_into
        finally:
            for file in files.values():
                file.close()


def kept_open(source: ByteSource) -> contextlib.AbstractContextManager[ReadInto]:
    """For many reads in a row: opening a file for each costs a third as much as the reads."""
    if isinstance(source, FileBytes):
        return source.opened()
    return contextlib.nullcontext(source.read_into)


def _read_exactly(file: io.FileIO, offset: int, buffer: memoryview) -> None:
    file.seek(offset)
    while buffer:
        if not (count := file.readinto(buffer)):
            raise InputError(f"{file.name}: became shorter while it was read; try again")
        buffer = buffer[count:]
