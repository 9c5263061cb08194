"""The device's end of a UDP link, on loopback."""

from __future__ import annotations

import selectors
import socket
import sys
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path

from rig.twin.wires.wire import PacketWire, WireContext

Address = tuple[str, int]
OnDatagram = Callable[[bytes, Address], None]

_BURST = 64  # full datagrams that fit Linux's default receive buffer with room to spare
_SOCKET_TABLE = Path("/proc/net/udp")


def queued_bytes(address: Address) -> int:
    """What waits in the receive buffer of a local socket; 0 where the system does not tell."""
    host = int.from_bytes(socket.inet_aton(address[0]), sys.byteorder)
    try:
        table = _SOCKET_TABLE.read_text()
    except OSError:
        return 0
    place = table.find(f": {host:08X}:{address[1]:04X} ")
    return int(table[place:].split(None, 5)[4].split(":")[1], 16) if place >= 0 else 0


class UdpWire(PacketWire):
    """Datagrams. Replies and streamed packets go to `peer`."""

    def __init__(
        self,
        context: WireContext,
        selector: selectors.BaseSelector,
        on_datagram: OnDatagram | None,
        address: Address,
    ) -> None:
        super().__init__(context, selector)
        self.peer: Address | None = None
        self._on_datagram = on_datagram
        self._backlog: deque[bytes] = deque()
        self._unconfirmed = 0  # sent since the host's buffer was last seen empty
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(address)
        self._socket.setblocking(False)
        self.address: Address = self._socket.getsockname()
        selector.register(self._socket, selectors.EVENT_READ, self._read)

    def deliver(self, now_s: float) -> None:
        self._backlog.extend(self._take_due(now_s))
        # At real-time speed a slow host loses packets, as it would with a real card.
        count = len(self._backlog)
        if self._waiting_for_host:
            count = min(count, _BURST - self._unconfirmed)
        packets = [self._backlog.popleft() for _ in range(count)]
        if not (self.peer and self.peer[0].startswith("127.")):  # the twin never leaves loopback
            return
        self._unconfirmed += len(packets)
        for packet in packets:
            try:
                self._socket.sendto(packet, self.peer)
            except OSError:
                continue

    def _unread(self) -> bool:
        if self._unconfirmed and not (self.peer and queued_bytes(self.peer)):
            self._unconfirmed = 0
            self._awaited_since_s = time.monotonic()
        return bool(self._unconfirmed or self._backlog)

    def discard(self) -> None:
        super().discard()
        self._backlog.clear()
        self._unconfirmed = 0

    def close(self) -> None:
        self._socket.close()

    def _read(self) -> None:
        try:
            data, sender = self._socket.recvfrom(65535)
        except OSError:
            return
        self._commanded()
        if self._on_datagram and self._context.answers:
            self._on_datagram(data, sender)
