"""A serial port, or anything else that pyserial opens by URL, such as `socket://host:port`."""

import contextlib
import errno
import logging
import select
import time
from collections.abc import Callable, Iterator
from typing import Protocol

import serial

from instruments.base.errors import DeviceError

_log = logging.getLogger(__name__)

_READ_BYTES = 65536
_POLL_S = 0.002  # for ports without a descriptor to wait on, as on Windows
_WRITE_TIMEOUT_S = 10.0
_REMEDIES: dict[int | None, str] = {
    errno.ENOENT: "plug the device in, or correct the port in the bench file",
    errno.EACCES: "give your user access to the port (on Linux, join the group dialout)",
    errno.EBUSY: "close the program that holds the port",
    errno.EAGAIN: "close the program that holds the port",
}


class ByteLink(Protocol):
    """An ordered stream of bytes to and from one device. Timeouts are in real seconds."""

    name: str

    def write(self, data: bytes) -> None: ...

    def read(self, timeout_s: float = 0.05) -> bytes:
        """Whatever has arrived, as soon as anything has; empty on timeout."""

    def read_until(self, marker: bytes, timeout_s: float) -> bytes:
        """Everything through `marker`; on timeout, what did arrive."""

    def read_exactly(self, count: int, timeout_s: float) -> bytes:
        """`count` bytes; on timeout, fewer."""

    def discard_input(self) -> None: ...

    def set_baud(self, baud: int) -> None: ...

    def send_break(self, duration_s: float) -> None: ...

    def close(self) -> None: ...


class SerialLink:
    """A `ByteLink` through pyserial, 8N1, locked against other programs."""

    def __init__(self, port: str, baud: int) -> None:
        self.name = port
        self._unread = b""
        _log.debug("%s: opening at %d baud", port, baud)
        try:
            self._port = serial.serial_for_url(
                port, baudrate=baud, timeout=0, write_timeout=_WRITE_TIMEOUT_S, exclusive=True
            )
        except (OSError, ValueError) as error:
            code = getattr(error, "errno", None)
            remedy = _REMEDIES.get(code, "check the cable, and the port in the bench file")
            raise DeviceError(f"{port}: cannot be opened ({error}); {remedy}") from error
        try:
            self._descriptor: int | None = self._port.fileno()
        except OSError:
            self._descriptor = None

    def write(self, data: bytes) -> None:
        with self._guard():
            self._port.write(data)

    def read(self, timeout_s: float = 0.05) -> bytes:
        data, self._unread = self._unread, b""
        return data or self._receive(timeout_s)

    def read_until(self, marker: bytes, timeout_s: float) -> bytes:
        def end(data: bytes) -> int | None:
            place = data.find(marker)
            return place + len(marker) if place >= 0 else None

        return self._read_to(end, timeout_s)

    def read_exactly(self, count: int, timeout_s: float) -> bytes:
        return self._read_to(lambda data: count if len(data) >= count else None, timeout_s)

    def discard_input(self) -> None:
        self._unread = b""
        with self._guard():
            self._port.reset_input_buffer()

    def set_baud(self, baud: int) -> None:
        with self._guard():
            self._port.baudrate = baud

    def send_break(self, duration_s: float) -> None:
        with self._guard():
            self._port.break_condition = True
            time.sleep(duration_s)
            self._port.break_condition = False

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._port.close()

    def _read_to(self, end: Callable[[bytes], int | None], timeout_s: float) -> bytes:
        deadline = time.monotonic() + timeout_s
        while (stop := end(self._unread)) is None:
            left_s = deadline - time.monotonic()
            self._unread += self._receive(max(left_s, 0.0))
            if left_s <= 0:
                stop = end(self._unread) or len(self._unread)
                break
        data, self._unread = self._unread[:stop], self._unread[stop:]
        return data

    def _receive(self, timeout_s: float) -> bytes:
        deadline = time.monotonic() + timeout_s
        with self._guard():
            while not (data := bytes(self._port.read(_READ_BYTES))):
                left_s = deadline - time.monotonic()
                if left_s <= 0:
                    break
                if self._descriptor is None:
                    time.sleep(min(left_s, _POLL_S))
                else:
                    select.select([self._descriptor], [], [], left_s)
        return data

    @contextlib.contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # pyserial lets termios.error through, which is no OSError
            raise DeviceError(
                f"{self.name}: the port was lost ({error}); check the cable and the device's power"
            ) from error
