"""The Xsens MTi over a serial port."""

from __future__ import annotations

import contextlib
import logging
import re
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from instruments.base.errors import DeviceError
from instruments.base.protocols import Chunk, Identity
from instruments.transports.serial import ByteLink
from instruments.transports.streams import mounting
from instruments.xsens import xbus
from instruments.xsens.xbus import DataId, MessageId

_log = logging.getLogger(__name__)

_REPLY_S = 3.0
_CONFIG_TRIES = 3  # a unit that is booting or flooding its link can miss the request
_ONE_SERIES = re.compile(r"MTi-\d(?!\d)", re.IGNORECASE)  # MTi-1, 2, 3, 7 and 8
_ONE_SERIES_MAX_HZ = 100
_ERRORS = {
    3: "a bad period",
    4: "a bad message",
    30: "a timer overflow",
    32: "a bad baud rate",
    33: "a bad parameter",
    40: "a device fault",
    41: "a link too slow for the data; raise `baud` or lower `rate_hz`",
}


class XsensMti:
    """Streams acceleration and angular rate, and flags the marker's edges on SyncIn."""

    def __init__(
        self,
        link: ByteLink,
        rate_hz: int = 200,
        sync_line: int | None = 2,
        axes: Sequence[str] = ("x", "y", "z"),
        delay_s: float = 0.0,
    ) -> None:
        self._link = link
        self._rate_hz, self._sync_line = rate_hz, sync_line
        self._axes, self._delay_s = list(axes), delay_s
        self._mounting = mounting(axes)
        self._identity: Identity | None = None
        self._streaming = False
        self._unscanned = b""
        self._early = b""  # data that came in one read with the reply before it
        self._counter: int | None = None

    def identify(self) -> Identity:
        if self._identity is None or not self._streaming:
            self._go_to_config()
            device_id = self._ask(MessageId.DEVICE_ID)
            product = self._ask(MessageId.PRODUCT_CODE).decode("ascii", "replace").strip(" \0")
            firmware = ".".join(map(str, self._ask(MessageId.FIRMWARE)[:3]))
            emulated = device_id == xbus.TWIN_DEVICE_ID
            self._identity = Identity(product, device_id.hex().upper(), firmware, emulated)
        return self._identity

    def start(self) -> dict[str, Any]:
        model = self.identify().model
        too_much = self._rate_hz > _ONE_SERIES_MAX_HZ or self._sync_line is not None
        if _ONE_SERIES.match(model) and too_much:
            raise DeviceError(
                f"{self._link.name}: an {model} samples at up to {_ONE_SERIES_MAX_HZ} Hz and "
                f"cannot flag the marker; give `rate_hz: {_ONE_SERIES_MAX_HZ}` and "
                "`sync_line: null`"
            )
        reply = self._ask(MessageId.OUTPUT_CONFIGURATION, xbus.output_configuration(self._rate_hz))
        applied = xbus.parse_output_configuration(reply)
        if applied.get(DataId.ACCELERATION) != self._rate_hz or DataId.TICKS not in applied:
            raise DeviceError(
                f"{self._link.name}: asked for {self._rate_hz} Hz, the MTi applied "
                f"{applied.get(DataId.ACCELERATION, 0)} Hz; choose a `rate_hz` that it supports"
            )
        if self._sync_line is not None:
            self._ask(MessageId.SYNC_SETTINGS, xbus.flag_rising_edges(self._sync_line))
        self._streaming, self._counter = True, None
        self._ask(MessageId.GO_TO_MEASUREMENT)
        return {
            "rate_hz": self._rate_hz,
            "marker": self._sync_line is not None,
            "axes": self._axes,
            "delay_s": self._delay_s,
        }

    def read(self) -> Chunk | None:
        data, self._early = self._early or self._link.read(), b""
        if not data:
            return None
        messages, self._unscanned = xbus.scan(self._unscanned + data)
        rows, lost = [], 0
        for message in messages:
            if message.id == MessageId.WAKE_UP:
                raise DeviceError(f"{self._link.name}: the MTi rebooted; check its power supply")
            sample = xbus.parse_sample(message.payload if message.id == MessageId.DATA else b"")
            if sample.counter is None:
                continue
            step = 1 if self._counter is None else (sample.counter - self._counter) % 2**16
            if 0 < step < 2**15:  # otherwise a repeat, or overtaken
                self._counter, lost = sample.counter, lost + step - 1
                if sample.acceleration_m_s2:
                    rows.append(sample.acceleration_m_s2)
        acceleration = np.array(rows) @ self._mounting if rows else None
        return Chunk(data, samples=len(rows), lost=lost, acceleration_m_s2=acceleration)

    def stop(self) -> None:
        if self._streaming:
            self._streaming = False
            self._send(MessageId.GO_TO_CONFIG)

    def close(self) -> None:
        with contextlib.suppress(DeviceError):
            self.stop()
        self._link.close()

    def _go_to_config(self) -> None:
        self._link.discard_input()
        for _ in range(_CONFIG_TRIES - 1):
            if self._request(MessageId.GO_TO_CONFIG, b"", _REPLY_S / _CONFIG_TRIES) is not None:
                return
            _log.info("%s: no reply to GO_TO_CONFIG; trying again", self._link.name)
        self._ask(MessageId.GO_TO_CONFIG)

    def _ask(self, request: MessageId, payload: bytes = b"") -> bytes:
        reply = self._request(request, payload, _REPLY_S)
        if reply is None:
            raise DeviceError(
                f"{self._link.name}: no Xsens MTi answered {request.name}; check its power, and "
                "that `baud` is the rate stored in the unit (115200 from the factory)"
            )
        return reply

    def _send(self, request: MessageId, payload: bytes = b"") -> None:
        self._link.write(xbus.frame(request, payload))
        _log.debug("%s: Xsens command %s %s", self._link.name, request.name, payload.hex(" "))

    def _request(self, request: MessageId, payload: bytes, timeout_s: float) -> bytes | None:
        self._send(request, payload)
        deadline = time.monotonic() + timeout_s
        data = self._unscanned = b""
        while time.monotonic() < deadline:
            # Scanned as final, since noise that looks like a long frame must not hide the reply.
            data = data[-512:] + self._link.read()
            for message in xbus.scan(data, final=True)[0]:
                if message.id == request + 1:
                    _log.debug("%s: Xsens reply %s", self._link.name, message.payload.hex(" "))
                    self._early = data[message.end :]
                    return message.payload
                if message.id == MessageId.ERROR and request != MessageId.GO_TO_CONFIG:
                    code = int.from_bytes(message.payload[:1])
                    raise DeviceError(
                        f"{self._link.name}: the MTi refused {request.name} with error {code}, "
                        f"{_ERRORS.get(code, 'which is not known here')}"
                    )
        return None
