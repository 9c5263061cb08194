"""SCPI over PyVISA. Only the named resource is ever opened."""

from __future__ import annotations

import contextlib
import logging
import math
import re
import socket
import threading
from collections.abc import Iterator
from typing import Any, Protocol

from instruments.base.errors import DeviceError
from instruments.base.protocols import Identity

_log = logging.getLogger(__name__)

_MAX_QUEUED = 32  # error queues hold 20 entries
# Queries whose replies can be told from any other, to find our place after a timeout.
_SYNC_QUERIES = {
    "*IDN?": re.compile(r"[A-Za-z][^,]*(,[^,]*){3}"),
    "SYST:VERS?": re.compile(r"\d{4}\.\d"),
}


class Scpi(Protocol):
    """A SCPI instrument's link."""

    name: str

    def write(self, command: str) -> None: ...

    def write_block(self, command: str, payload: bytes) -> None:
        """Send `command` with a definite-length block as its last argument."""

    def query(self, command: str, timeout_s: float | None = None) -> str:
        """Return the reply. `timeout_s` replaces the link's own for this query."""

    def query_float(self, command: str) -> float: ...

    def check_errors(self, doing: str) -> None:
        """Empty the error queue, and raise if anything was in it."""

    def identity(self) -> Identity: ...

    def close(self) -> None: ...


def definite_block(payload: bytes) -> bytes:
    """IEEE 488.2: `#`, the number of digits, the byte count, the bytes."""
    count = str(len(payload))
    return f"#{len(count)}{count}".encode() + payload


class ScpiLink:
    """A thread-safe `Scpi` link.

    PyVISA hands a reply that missed its timeout to the next query. So after any exchange that
    did not finish, we reconnect, and skip replies up to a known one before the next query.
    A write waits for no reply, so that a stop command always goes out.

    Args:
        resource: The instrument's VISA name.
        timeout_s: For connecting, and for each reply.
        visa_library: PyVISA's back end: `@py`, `@ivi`, or the path of a VISA library.
    """

    def __init__(self, resource: str, timeout_s: float = 5.0, visa_library: str = "@py") -> None:
        self.name = resource
        self._timeout_s, self._visa_library = timeout_s, visa_library
        self._lock = threading.RLock()
        self._session: Any = None
        self._unfinished = False
        self._unanswered: str | None = None
        self._closed = False
        with self._exchange("connecting"):
            pass

    def write(self, command: str) -> None:
        message = self._encode(command) + b"\n"
        with self._exchange(command) as session:
            session.write_raw(message)
        _log.debug("%s: sent %s", self.name, command)

    def write_block(self, command: str, payload: bytes) -> None:
        message = self._encode(command) + definite_block(payload) + b"\n"
        with self._exchange(command) as session:
            session.write_raw(message)
        _log.debug("%s: sent %s<%d bytes>", self.name, command, len(payload))

    def query(self, command: str, timeout_s: float | None = None) -> str:
        message = self._encode(command) + b"\n"
        with self._exchange(command, timeout_s) as session:
            if self._unanswered is not None:
                self._skip_late_replies(session)
            self._unanswered = command
            session.write_raw(message)
            reply = _read_line(session)
            self._unanswered = None
        if not command.lstrip(":").startswith("MEAS"):  # polled readings are streamed data
            _log.debug("%s: sent %s, reply %.200r", self.name, command, reply)
        return reply

    def query_float(self, command: str) -> float:
        reply = self.query(command)
        with contextlib.suppress(ValueError):
            if math.isfinite(value := float(reply)):
                return value
        raise DeviceError(
            f"{self.name}: answered {command} with {reply[:60]!r}, not a number; "
            "check the driver named in the bench file"
        )

    def check_errors(self, doing: str) -> None:
        errors = []
        for _ in range(_MAX_QUEUED):
            reply = self.query("SYST:ERR?")
            if re.match(r"[+-]?0+\s*(,|$)", reply):
                break
            errors.append(reply)
        if errors:
            raise DeviceError(f"{self.name}: while {doing}, it reported {'; '.join(errors)}")

    def identity(self) -> Identity:
        reply = self.query("*IDN?")
        fields = [field.strip() for field in reply.split(",")]
        if len(fields) != 4:
            raise DeviceError(
                f"{self.name}: {reply[:60]!r} is not an identity; check the resource in the bench"
            )
        _, model, serial, firmware = fields
        return Identity(model, serial, firmware, emulated=serial.startswith("TWIN"))

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._disconnect()

    def _encode(self, command: str) -> bytes:
        if not (command.isascii() and command.isprintable()):
            raise DeviceError(f"{self.name}: {command[:60]!r} is not one line of plain ASCII")
        return command.encode()

    def _skip_late_replies(self, session: Any) -> None:
        sync_query = next(query for query in _SYNC_QUERIES if query != self._unanswered)
        session.write_raw(sync_query.encode() + b"\n")
        for _ in range(_MAX_QUEUED):
            if _SYNC_QUERIES[sync_query].fullmatch(_read_line(session)):
                return
        raise OSError("it keeps sending replies that nobody asked for")

    @contextlib.contextmanager
    def _exchange(self, doing: str, timeout_s: float | None = None) -> Iterator[Any]:
        timeout_ms = round(1000 * (timeout_s or self._timeout_s))
        with self._lock:
            if self._closed:
                raise DeviceError(f"{self.name}: used after it was closed")
            try:
                if self._unfinished:
                    _log.warning("%s: reconnecting after an unfinished exchange", self.name)
                if self._unfinished or self._session is None:
                    self._connect(timeout_ms)
                self._session.timeout = timeout_ms
                self._unfinished = True  # stays set after an error or a Ctrl-C
                yield self._session
                self._unfinished = False
            except Exception as error:  # pyvisa-py raises plain Exception too
                raise DeviceError(
                    f"{self.name}: {doing[:60]} failed ({error}); "
                    "check the instrument's power and cable, and its resource in the bench file"
                ) from error

    def _connect(self, timeout_ms: int) -> None:
        import pyvisa

        self._disconnect()
        # The manager is shared by the whole process, so it is never closed here.
        self._session = pyvisa.ResourceManager(self._visa_library).open_resource(
            self.name, open_timeout=timeout_ms, timeout=timeout_ms, read_termination="\n"
        )
        # Nagle's algorithm would hold a trigger or a stop back for 40 ms, and pyvisa-py's
        # attribute for it cannot be set.
        sessions = getattr(self._session.visalib, "sessions", {})  # other back ends have none
        interface = getattr(sessions.get(self._session.session), "interface", None)
        if isinstance(interface, socket.socket):
            interface.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _disconnect(self) -> None:
        session, self._session = self._session, None
        if session is not None:
            with contextlib.suppress(Exception):
                handle = session.session
                session.close()
                session.visalib.sessions.pop(handle)  # pyvisa-py keeps closed sessions for ever


def _read_line(session: Any) -> str:
    return bytes(session.read_raw()).decode("ascii", errors="replace").strip()
