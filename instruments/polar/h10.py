"""The Polar H10 chest strap."""

from __future__ import annotations

import contextlib
import logging
from typing import Any

from instruments.base.errors import DeviceError
from instruments.base.protocols import Chunk, Identity
from instruments.polar import pmd
from instruments.transports.gatt import GattLink

_log = logging.getLogger(__name__)

_REPLY_S = 3.0
_READ_S = 0.05
_ALREADY_RUNNING = 6
_STATUSES = {5: "a bad parameter", 10: "a Bluetooth MTU too small; use another adapter"}


class PolarH10:
    """Streams ECG. A stream that is never stopped flattens the battery, so `close` stops it."""

    def __init__(self, link: GattLink) -> None:
        self._link = link
        self._subscribed = self._streaming = False
        self._last_ns: int | None = None

    def identify(self) -> Identity:
        model, serial, firmware = (
            self._link.read(uuid).decode("ascii", "replace").strip("\0 ")
            for uuid in pmd.INFORMATION
        )
        if "H10" not in model:
            raise DeviceError(
                f"{self._link.name}: is a {model[:40]!r}, not a Polar H10; "
                "check the address in the bench file"
            )
        return Identity("Polar H10", serial, firmware, serial.startswith("TWIN"))

    def start(self) -> dict[str, Any]:
        if not self._subscribed:
            self._link.subscribe(pmd.CONTROL)
            self._link.subscribe(pmd.DATA)
            self._subscribed = True
        self._streaming, self._last_ns = True, None
        if (status := self._ask(pmd.START_ECG)) == _ALREADY_RUNNING:
            self._ask(pmd.STOP_ECG)
            status = self._ask(pmd.START_ECG)
        self._link.discard_input(pmd.DATA)
        if status:
            meaning = _STATUSES.get(status, "which is not known here")
            raise DeviceError(f"{self._link.name}: refused the ECG with status {status}, {meaning}")
        return {}

    def read(self) -> Chunk | None:
        if (data := self._link.receive(pmd.DATA, _READ_S)) is None:
            return None
        frame = pmd.parse_ecg(data)
        if frame is None or frame.last_ns <= (self._last_ns or -1):
            return Chunk(pmd.stored(data))
        count = len(frame.microvolts)
        waited_s = (frame.last_ns - (self._last_ns or frame.last_ns)) / 1e9
        self._last_ns = frame.last_ns
        lost = count * max(0, round(waited_s * pmd.NOMINAL_RATE_HZ / count) - 1)
        return Chunk(pmd.stored(data), samples=count, lost=lost)

    def stop(self) -> None:
        if self._streaming:
            self._streaming = False
            self._ask(pmd.STOP_ECG)

    def close(self) -> None:
        with contextlib.suppress(DeviceError):
            self.stop()
        self._link.close()

    def _ask(self, request: bytes) -> int:
        self._link.discard_input(pmd.CONTROL)
        self._link.write(pmd.CONTROL, request)
        _log.debug("%s: H10 command %s", self._link.name, request.hex(" "))
        while (reply := self._link.receive(pmd.CONTROL, _REPLY_S)) is not None:
            if reply[:3] == pmd.REPLY + request[:2] and len(reply) > 3:
                _log.debug("%s: H10 reply %s", self._link.name, reply.hex(" "))
                return reply[3]
        raise DeviceError(f"{self._link.name}: the H10 did not answer; wet the strap and put it on")
