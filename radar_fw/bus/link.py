"""A CAN interface, opened through python-can, with a thread that receives and keeps time."""

from __future__ import annotations

import contextlib
import logging
import threading
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from instruments.base.errors import DeviceError

if TYPE_CHECKING:
    from can import BusABC, Message

_log = logging.getLogger(__name__)

_BLOCK_BYTES = 4096
_POLL_S = 0.005
_SEND_TIMEOUT_S = 2.0
_TIMED_BY_REGISTERS = ("slcan", "pcan")  # these take a data bit rate only as a full bit timing
_CONTROLLER_CLOCK_HZ = 80_000_000
_SAMPLE_POINT_PCT = 80.0


@dataclass(frozen=True)
class CanSettings:
    """What python-can needs to open an interface. A `data_bitrate` selects CAN FD."""

    interface: str
    channel: str | int
    bitrate: int
    data_bitrate: int | None = None
    options: Mapping[str, Any] = field(default_factory=dict)


class CanLink:
    """An open bus. python-can's configuration files and variables are never read.

    Raises:
        DeviceError: The interface cannot be opened, or python-can is not installed.
    """

    def __init__(self, settings: CanSettings) -> None:
        self.name = f"{settings.interface} {settings.channel}"
        self.fd = settings.data_bitrate is not None
        self._sending, self._closing = threading.Lock(), threading.Event()
        self._thread: threading.Thread | None = None
        self._error: DeviceError | None = None
        _log.debug("%s: opening at %d bit/s", self.name, settings.bitrate)
        try:
            self._bus = _open_bus(settings)
        except ImportError as error:
            raise DeviceError(f"{error}; install it with pip install 'vitalrig[can]'") from error
        except Exception as error:  # each interface raises its vendor's own errors
            raise DeviceError(
                f"{self.name}: cannot be opened ({_cause(error)}); plug the adapter in, and check "
                "`interface` and `channel` in the bench file"
            ) from error

    def listen(self, on_frame: Callable[[Message], None], on_poll: Callable[[], None]) -> None:
        """Start the thread that hands on each frame, and calls `on_poll` every few milliseconds."""
        self._thread = threading.Thread(
            target=self._receive, args=(on_frame, on_poll), name=self.name, daemon=True
        )
        self._thread.start()

    def send(self, frame: Message) -> None:
        """Send a frame from any thread. Raises DeviceError if the interface refuses it."""
        try:
            with self._sending:
                self._bus.send(frame, _SEND_TIMEOUT_S)
        except Exception as error:
            raise self._lost(error) from error

    def raise_if_lost(self) -> None:
        """Raise the DeviceError that ended the receiving thread, if one did."""
        if self._error:
            raise self._error

    def close(self) -> None:
        """Stop the thread and release the interface. Safe to repeat."""
        self._closing.set()
        if self._thread:
            self._thread.join(2 * _SEND_TIMEOUT_S)
        with contextlib.suppress(Exception):  # an unplugged adapter cannot be told to close
            self._bus.shutdown()

    def _receive(self, on_frame: Callable[[Message], None], on_poll: Callable[[], None]) -> None:
        try:
            while not self._closing.is_set():
                if (frame := self._bus.recv(_POLL_S)) is not None:
                    on_frame(frame)
                on_poll()
        except DeviceError as error:
            self._error = error
        except Exception as error:
            _log.debug("%s: receiving failed", self.name, exc_info=True)
            self._error = self._lost(error)

    def _lost(self, error: Exception) -> DeviceError:
        return DeviceError(
            f"{self.name}: the bus was lost ({_cause(error)}); check the adapter, the wires and "
            "their termination"
        )


def _open_bus(settings: CanSettings) -> BusABC:
    import can

    options: dict[str, Any] = {"bitrate": settings.bitrate}
    if settings.data_bitrate and settings.interface in _TIMED_BY_REGISTERS:
        options["timing"] = can.BitTimingFd.from_sample_point(
            _CONTROLLER_CLOCK_HZ,
            settings.bitrate,
            _SAMPLE_POINT_PCT,
            settings.data_bitrate,
            _SAMPLE_POINT_PCT,
        )
    elif settings.data_bitrate:
        options |= {"fd": True, "data_bitrate": settings.data_bitrate}
    options |= settings.options
    bus = can.Bus(settings.channel, settings.interface, ignore_config=True, **options)
    if settings.interface == "slcan" and hasattr(bus, "_read"):
        _read_in_blocks(bus)
    return bus


def _read_in_blocks(slcan: Any) -> None:
    """Replace the reader of python-can's slcan, whose system calls for each byte lose frames."""
    lines: deque[bytes] = deque()
    unfinished = b""

    def read_line(_timeout_s: float | None) -> str | None:
        nonlocal unfinished
        if not lines:  # the port's own timeout, of a millisecond, ends the wait
            data = unfinished + slcan.serialPortOrig.read(_BLOCK_BYTES)
            *whole, unfinished = data.replace(b"\a", b"\r").split(b"\r")
            lines.extend(whole)
        return lines.popleft().decode() if lines else None

    slcan._read = read_line


def _cause(error: Exception) -> str:
    return str(error.__cause__ or error) or type(error).__name__
