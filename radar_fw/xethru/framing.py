"""The two kinds of packet on a XeThru's serial port, as pure functions over bytes."""

from __future__ import annotations

import re
import struct
from functools import reduce
from operator import xor
from typing import NamedTuple

from radar_fw.scanning import FrameScanner

NO_ESCAPE = b"\x7c" * 4

_START, _END = 0x7D, 0x7E
_NO_ESCAPE_HEADER = 9
_MAX_BYTES = 2**16
_MAX_ESCAPED_BYTES = 2**13
_FLAG = re.compile(rb"([\x7d-\x7f])")
_ESCAPED = re.compile(rb"\x7f(.)", re.DOTALL)
_BODY = re.compile(rb"(?:[^\x7d-\x7f]|\x7f.)*+", re.DOTALL)
_EITHER_START = re.compile(rb"\x7d|\x7c{4}|\x7c{1,3}\Z")


class Message(NamedTuple):
    data: bytes
    end: int  # the offset in the stream just past it


def encode(data: bytes) -> bytes:
    body = data + bytes([reduce(xor, data, _START)])
    return bytes([_START]) + _FLAG.sub(b"\x7f\\1", body) + bytes([_END])


def encode_unescaped(data: bytes) -> bytes:
    return NO_ESCAPE + struct.pack("<IB", len(data), 0) + data


class MessageScanner(FrameScanner[Message]):
    """Skips junk, packets with a wrong checksum, and frames that lack bytes."""

    def _next(self, at: int, final: bool) -> tuple[Message | None, int]:
        start = _EITHER_START.search(self._buffer, at)
        if start is None or start.start() > at:
            return None, start.start() if start else len(self._buffer)
        return self._escaped(at, final) if self._buffer[at] == _START else self._plain(at, final)

    def _escaped(self, at: int, final: bool) -> tuple[Message | None, int]:
        buffer = self._buffer
        body = _BODY.match(buffer, at + 1, at + _MAX_ESCAPED_BYTES)
        end = body.end() if body else at + 1
        if buffer[end : end + 2] in (b"", b"\x7f") and not final:
            return None, at
        data = _ESCAPED.sub(rb"\1", buffer[at + 1 : end])
        # The start byte may have been part of a damaged frame, with a sound frame close behind.
        if buffer[end : end + 1] != bytes([_END]) or len(data) < 2 or reduce(xor, data) != _START:
            return None, at + 1
        return Message(data[:-1], self._offset + end + 1), end + 1

    def _plain(self, at: int, final: bool) -> tuple[Message | None, int]:
        if len(self._buffer) < at + _NO_ESCAPE_HEADER:
            return None, at + 1 if final else at
        length, spare = struct.unpack_from("<IB", self._buffer, at + len(NO_ESCAPE))
        # After a stray 7C, all is read one byte early, and the spare 0 stands for the kind.
        kind_follows = self._buffer[at + _NO_ESCAPE_HEADER : at + _NO_ESCAPE_HEADER + 1]
        if not kind_follows and not final:
            return None, at
        if spare or not 0 < length <= _MAX_BYTES or kind_follows in (b"", b"\0"):
            return None, at + 1
        length += _NO_ESCAPE_HEADER
        if (end := self._end_of(at, length, NO_ESCAPE, final)) is None:
            return None, at
        if end < at + length:
            return None, end
        return Message(self._buffer[at + _NO_ESCAPE_HEADER : end], self._offset + end), end
