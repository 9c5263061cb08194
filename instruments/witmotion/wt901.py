"""A WitMotion WT901 over a serial port. Settings are never saved, so a power cycle undoes them."""

from __future__ import annotations

import contextlib
import logging
import time
from collections.abc import Sequence
from typing import Any

from instruments.base.errors import DeviceError
from instruments.base.protocols import Chunk, Identity
from instruments.transports.serial import ByteLink
from instruments.transports.streams import mounting
from instruments.witmotion import packets
from instruments.witmotion.packets import Kind, Register

_log = logging.getLogger(__name__)

_COMMAND_GAP_S = 0.05  # writes are never acknowledged
_REPLY_S = 1.0
_READ_TRIES = 3
_BANDWIDTH_CODES = {100: 3, 200: 2}  # 44 and 94 Hz; the factory's filter would hide a road
_IDLE_CONTENT = 0b10  # acceleration alone, since the vendor's SDK refuses an empty mask
_SAMPLE_BYTES = 2 * packets.PACKET_BYTES


class Wt901:
    """Streams acceleration with the sensor's time of day, which is all that reveals a loss."""

    def __init__(
        self,
        link: ByteLink,
        rate_hz: int = 200,
        axes: Sequence[str] = ("x", "y", "z"),
        delay_s: float = 0.0,
    ) -> None:
        self._link, self._rate_hz = link, rate_hz
        self._axes, self._delay_s = list(axes), delay_s
        self._identity: Identity | None = None
        self._streaming = False
        self._unscanned = b""
        self._last_ms: int | None = None

    def identify(self) -> Identity:
        if self._identity is None or not self._streaming:
            self._write(Register.CONTENT, _IDLE_CONTENT)
            version = self._read(Register.VERSION)
            self._identity = Identity("WT901", "", str(version), version == packets.TWIN_VERSION)
        return self._identity

    def start(self) -> dict[str, Any]:
        self._streaming = False
        self.identify()
        settings = {
            Register.BANDWIDTH: _BANDWIDTH_CODES[self._rate_hz],
            Register.RATE: packets.RATE_CODES[self._rate_hz],
        }
        for register, value in settings.items():
            self._write(register, value)
            if (found := self._read(register)) != value:
                raise DeviceError(
                    f"{self._link.name}: register {register.name} reads back {found}, not "
                    f"{value}; choose a `rate_hz` that this model supports"
                )
        self._streaming, self._unscanned, self._last_ms = True, b"", None
        self._write(Register.CONTENT, packets.TIME_AND_ACCELERATION)
        return {"rate_hz": self._rate_hz, "axes": self._axes, "delay_s": self._delay_s}

    def read(self) -> Chunk | None:
        if not (data := self._link.read()):
            return None
        recent = self._unscanned + data
        scanned = packets.scan(recent)
        if (scanned.kinds > Kind.ACCELERATION).sum() > 2:  # it has fallen back on saved settings
            raise DeviceError(f"{self._link.name}: the WT901 rebooted; check its power supply")
        found = packets.samples(scanned)
        self._unscanned = recent[found.ends.max(initial=0) :][-_SAMPLE_BYTES:]
        fresh, lost = [], 0
        for row, day_ms in enumerate(found.day_ms.tolist()):
            step_ms = 1 if self._last_ms is None else (day_ms - self._last_ms) % packets.DAY_MS
            if 0 < step_ms < packets.DAY_MS / 2:  # otherwise a repeat, or overtaken
                self._last_ms = day_ms
                lost += max(0, round(step_ms * self._rate_hz / 1000) - 1)
                fresh.append(row)
        rows = found.acceleration_m_s2[fresh] @ mounting(self._axes) if fresh else None
        return Chunk(data, samples=len(fresh), lost=lost, acceleration_m_s2=rows)

    def stop(self) -> None:
        if self._streaming:
            self._streaming = False
            self._write(Register.CONTENT, _IDLE_CONTENT)

    def close(self) -> None:
        with contextlib.suppress(DeviceError):
            self.stop()
        self._link.close()

    def _write(self, register: Register, value: int) -> None:
        self._link.write(packets.command(Register.KEY, packets.UNLOCK_KEY))
        time.sleep(_COMMAND_GAP_S)
        self._link.write(packets.command(register, value))
        _log.debug("%s: WitMotion %s set to %#x", self._link.name, register.name, value)

    def _read(self, register: Register) -> int:
        """A reply does not name its register, so older input is dropped first."""
        for _ in range(_READ_TRIES):
            time.sleep(_COMMAND_GAP_S)
            self._link.discard_input()
            self._link.write(packets.command(Register.READ, register))
            data, deadline = b"", time.monotonic() + _REPLY_S
            while time.monotonic() < deadline:
                data = data[-_SAMPLE_BYTES:] + self._link.read()
                found = packets.scan(data)
                if len(replies := found.words[found.kinds == Kind.REGISTERS]):
                    value = int(replies[0, 0])
                    _log.debug("%s: WitMotion %s reads %#x", self._link.name, register.name, value)
                    return value
            _log.info("%s: no reply to a read of %s", self._link.name, register.name)
        raise DeviceError(
            f"{self._link.name}: no WitMotion sensor answered; check its power, and that "
            "`baud` is the rate stored in the unit (9600 from the factory, which is too slow)"
        )
