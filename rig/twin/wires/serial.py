"""The device's end of a serial port: a pseudo-terminal, or a loopback socket."""

from __future__ import annotations

import contextlib
import os
import select
import selectors
import socket
import sys
from collections.abc import Callable
from pathlib import Path

from rig.twin.wires.wire import LOOPBACK, PacketWire, WireContext, accept, listen, receive

HAS_PTY = sys.platform != "win32"
if sys.platform != "win32":
    import termios
    import tty

_BACKLOG_BYTES = 2**20  # beyond this nobody is listening, and the device's buffer overflows
_SPLIT_SHARE = 0.3
_SPLIT_TAIL_BYTES = 16

OnBytes = Callable[[bytes], None]


class SerialWire(PacketWire):
    """A byte stream. `url` is what pyserial opens."""

    url: str

    def __init__(
        self, context: WireContext, selector: selectors.BaseSelector, on_bytes: OnBytes | None
    ) -> None:
        super().__init__(context, selector)
        self._on_bytes = on_bytes
        self._backlog = bytearray()
        self._tail = b""  # the end of a split packet, which follows a moment later

    @property
    def baud(self) -> int | None:
        """The rate that the host has set, where the wire can tell."""
        return None

    def deliver(self, now_s: float) -> None:
        self._backlog += self._tail
        self._tail = b""
        if data := b"".join(self._take_due(now_s)):
            fault = self._context.fault("split_bytes")
            rng = self._context.wire_rng
            if fault or rng.random() < _SPLIT_SHARE:
                max_tail = len(data) if fault else min(len(data), _SPLIT_TAIL_BYTES)
                cut = len(data) - int(rng.integers(max_tail))
                data, self._tail = data[:cut], data[cut:]
            if len(self._backlog) < _BACKLOG_BYTES:
                self._backlog += data
            else:
                self._tail = b""
        if self._backlog:
            with contextlib.suppress(BlockingIOError):
                del self._backlog[: self._write(bytes(self._backlog[:65536]))]

    def _unread(self) -> bool:
        return bool(self._backlog)

    def discard(self) -> None:
        super().discard()
        self._backlog.clear()
        self._tail = b""

    def _write(self, data: bytes) -> int:
        raise NotImplementedError

    def _received(self, data: bytes) -> None:
        self._commanded()
        if self._on_bytes and self._context.answers:
            self._on_bytes(data)


class PtyWire(SerialWire):
    """Reached through a link that keeps its name when the port is plugged in again."""

    def __init__(
        self,
        context: WireContext,
        selector: selectors.BaseSelector,
        on_bytes: OnBytes | None,
        link: Path,
    ) -> None:
        super().__init__(context, selector, on_bytes)
        self.url = str(link)
        self._ends: tuple[int, int] | None = None
        self.set_plugged(True)

    @property
    def baud(self) -> int | None:
        if self._ends is None:
            return None
        code = termios.tcgetattr(self._ends[1])[5]
        usual = (9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600)
        return next((baud for baud in usual if getattr(termios, f"B{baud}", None) == code), None)

    def _unread(self) -> bool:
        # Unlike FIONREAD, polling also counts bytes that the kernel is still passing on.
        waiting = self._ends and select.select(self._ends[1:], [], [], 0)[0]
        return super()._unread() or bool(waiting)

    def set_plugged(self, plugged: bool) -> None:
        if plugged and self._ends is None:
            # The host's end stays open here too, or ours would fail whenever the host closed it.
            ours, hosts = self._ends = os.openpty()
            tty.setraw(hosts)
            os.set_blocking(ours, False)
            Path(self.url).symlink_to(os.ttyname(hosts))
            self._selector.register(ours, selectors.EVENT_READ, self._read)
        elif not plugged and self._ends is not None:
            Path(self.url).unlink(missing_ok=True)
            self._selector.unregister(self._ends[0])
            for end in self._ends:
                os.close(end)
            self._ends = None

    def _read(self) -> None:
        if self._ends is not None:
            with contextlib.suppress(BlockingIOError):
                self._received(os.read(self._ends[0], 65536))

    def _write(self, data: bytes) -> int:
        return os.write(self._ends[0], data) if self._ends else len(data)


class SocketWire(SerialWire):
    """A serial port behind TCP, as pyserial's `socket://` reaches it. One host at a time."""

    def __init__(
        self, context: WireContext, selector: selectors.BaseSelector, on_bytes: OnBytes | None
    ) -> None:
        super().__init__(context, selector, on_bytes)
        self._host: socket.socket | None = None
        self._plugged = True
        self._listener = listen()
        selector.register(self._listener, selectors.EVENT_READ, self._accept)
        self.url = f"socket://{LOOPBACK}:{self._listener.getsockname()[1]}"

    def set_plugged(self, plugged: bool) -> None:
        self._plugged = plugged
        if not plugged:
            self._disconnect()

    def close(self) -> None:
        super().close()
        self._listener.close()

    def _accept(self) -> None:
        if host := accept(self._listener, self._plugged):
            self._disconnect()
            self._selector.register(host, selectors.EVENT_READ, self._read)
            self._host = host

    def _read(self) -> None:
        if self._host is None or (data := receive(self._host)) is None:
            return
        if data:
            self._received(data)
        else:
            self._disconnect()

    def _write(self, data: bytes) -> int:
        with contextlib.suppress(ConnectionError):
            if self._host:
                return self._host.send(data)
        return len(data)

    def _disconnect(self) -> None:
        if self._host:
            self._selector.unregister(self._host)
            self._host.close()
            self._host = None
