"""A UDP socket bound to one named address of this host."""

import contextlib
import errno
import select
import socket
import sys

from instruments.base.errors import DeviceError
from instruments.transports.datagrams import BatchReceiver, Datagrams

Address = tuple[str, int]

_MAX_DATAGRAM_BYTES = 65535
_REMEDIES: dict[int | None, str] = {
    errno.EADDRINUSE: "close the program that uses this port",
    errno.EADDRNOTAVAIL: "give the network adapter this address, or correct the bench file",
}


class UdpLink:
    """Datagrams to and from one device. Those from any other host are ignored."""

    def __init__(
        self, local: Address, remote: Address | None = None, buffer_bytes: int = 0
    ) -> None:
        self.name = f"UDP {local[0]}:{local[1]}"
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._remote = (socket.gethostbyname(remote[0]), remote[1]) if remote else None
            if buffer_bytes:
                self._enlarge_buffer(buffer_bytes)
            self._socket.bind(local)
        except (OSError, OverflowError, UnicodeError) as error:
            self._socket.close()
            remedy = _REMEDIES.get(
                getattr(error, "errno", None), "check the bench file's addresses"
            )
            raise DeviceError(f"{self.name}: cannot be opened ({error}); {remedy}") from error
        self._socket.setblocking(False)
        self.local: Address = self._socket.getsockname()
        self._batches: BatchReceiver | None = None

    @property
    def buffer_bytes(self) -> int:
        """The receive buffer that the system granted, which may be less than was asked."""
        granted = self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF)
        return granted // 2 if sys.platform == "linux" else granted  # Linux reports it doubled

    def send(self, data: bytes) -> None:
        if self._remote is None:
            raise DeviceError(f"{self.name}: was opened without an address to send to")
        try:
            self._socket.sendto(data, self._remote)
        except OSError as error:
            raise self._lost(error) from error

    def receive(self, timeout_s: float) -> bytes | None:
        return next(iter(self.receive_many(timeout_s, limit=1)), None)

    def receive_many(self, timeout_s: float, limit: int = 1024) -> list[bytes]:
        """Wait for one datagram, then take all that are queued, up to `limit`."""
        datagrams: list[bytes] = []
        host = self._remote[0] if self._remote else None
        try:
            if select.select([self._socket], [], [], max(timeout_s, 0.0))[0]:
                while len(datagrams) < limit:
                    data, sender = self._socket.recvfrom(_MAX_DATAGRAM_BYTES)
                    if host is None or sender[0] == host:
                        datagrams.append(data)
        except (BlockingIOError, ConnectionResetError):  # Windows reports a closed port here
            pass
        except (OSError, ValueError) as error:
            raise self._lost(error) from error
        return datagrams

    def receive_batch(self, timeout_s: float) -> Datagrams:
        """Like `receive_many`, for a fast stream of datagrams that fit an Ethernet frame."""
        if not BatchReceiver.available:
            return Datagrams.of(self.receive_many(timeout_s))
        self._batches = self._batches or BatchReceiver()
        try:
            select.select([self._socket], [], [], max(timeout_s, 0.0))
            return self._batches.receive(self._socket, self._remote[0] if self._remote else None)
        except (OSError, ValueError) as error:
            raise self._lost(error) from error

    def discard_input(self) -> None:
        for _ in range(64):  # bounded, since the device may still be sending
            if not self.receive_many(0.0):
                break

    def close(self) -> None:
        self._socket.close()

    def _enlarge_buffer(self, size_bytes: int) -> None:
        with contextlib.suppress(OSError):  # some systems refuse, others grant less
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, size_bytes)

    def _lost(self, error: Exception) -> DeviceError:
        return DeviceError(f"{self.name}: the link failed ({error}); check the network cable")
