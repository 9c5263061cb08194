"""Takes many datagrams from a socket at once, as the rows of one array."""

from __future__ import annotations

import ctypes
import errno
import os
import socket
import sys
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

MAX_DATAGRAMS = 1024
_ROW_BYTES = 2048  # more than an Ethernet frame holds
_SOCKET_ADDRESS_WORDS, _HOST_WORD = 4, 1  # of `struct sockaddr_in`


@dataclass(frozen=True)
class Datagrams:
    """Each row begins with one datagram. The rows last only until the next are received."""

    rows: NDArray[np.uint8]
    lengths: NDArray[np.uint32]

    def __len__(self) -> int:
        return len(self.lengths)

    def as_bytes(self) -> list[bytes]:
        return [row[:size].tobytes() for row, size in zip(self.rows, self.lengths, strict=True)]

    @classmethod
    def of(cls, datagrams: Sequence[bytes]) -> Datagrams:
        lengths = np.array([len(datagram) for datagram in datagrams], np.uint32)
        width = int(lengths.max(initial=0))
        joined = b"".join(datagram.ljust(width, b"\0") for datagram in datagrams)
        return cls(np.frombuffer(joined, np.uint8).reshape(len(lengths), width), lengths)


class _IoVector(ctypes.Structure):
    _fields_ = (("base", ctypes.c_void_p), ("length", ctypes.c_size_t))


class _MessageHeader(ctypes.Structure):
    _fields_ = (
        ("sender", ctypes.c_void_p),
        ("sender_length", ctypes.c_uint32),
        ("vectors", ctypes.POINTER(_IoVector)),
        ("vector_count", ctypes.c_size_t),
        ("control", ctypes.c_void_p),
        ("control_length", ctypes.c_size_t),
        ("flags", ctypes.c_int),
    )


class _Message(ctypes.Structure):
    _fields_ = (("header", _MessageHeader), ("length", ctypes.c_uint32))


class BatchReceiver:
    """Linux's `recvmmsg`, which Python lacks: one system call for all that a socket holds."""

    available = sys.platform == "linux"

    def __init__(self) -> None:
        self._receive = ctypes.CDLL(None, use_errno=True).recvmmsg
        self._rows = np.empty((MAX_DATAGRAMS, _ROW_BYTES), np.uint8)
        self._senders = np.zeros((MAX_DATAGRAMS, _SOCKET_ADDRESS_WORDS), np.uint32)
        self._messages = (_Message * MAX_DATAGRAMS)()
        self._vectors = (_IoVector * MAX_DATAGRAMS)()
        rows_at, senders_at = self._rows.ctypes.data, self._senders.ctypes.data
        sender_bytes = self._senders[0].nbytes
        for index, message in enumerate(self._messages):
            self._vectors[index] = _IoVector(rows_at + index * _ROW_BYTES, _ROW_BYTES)
            vector = ctypes.pointer(self._vectors[index])
            sender_at = senders_at + index * sender_bytes
            message.header = _MessageHeader(sender_at, sender_bytes, vector, 1)
        words = np.frombuffer(memoryview(self._messages), np.uint32).reshape(MAX_DATAGRAMS, -1)
        self._lengths = words[:, _Message.length.offset // words.itemsize]

    def receive(self, source: socket.socket, host: str | None) -> Datagrams:
        """Take what waits in a socket that does not block.

        Args:
            source: An IPv4 socket.
            host: Datagrams from any other address are dropped; None keeps all.

        Raises:
            OSError: The socket failed.
        """
        count = self._receive(source.fileno(), self._messages, MAX_DATAGRAMS, 0, None)
        if count < 0 and (code := ctypes.get_errno()) not in (errno.EAGAIN, errno.EINTR):
            raise OSError(code, os.strerror(code))
        count = max(count, 0)
        rows, lengths = self._rows[:count], self._lengths[:count]
        wanted = lengths < _ROW_BYTES  # one that fills its row was cut
        if host is not None:
            address = int.from_bytes(socket.inet_aton(host), sys.byteorder)
            wanted &= self._senders[:count, _HOST_WORD] == address
        return (
            Datagrams(rows, lengths) if wanted.all() else Datagrams(rows[wanted], lengths[wanted])
        )
