"""The BITalino (r)evolution over a serial port or Bluetooth RFCOMM."""

from __future__ import annotations

import contextlib
import logging
from dataclasses import asdict, dataclass
from typing import Any

from instruments.base.clock import Clock
from instruments.base.errors import DeviceError
from instruments.base.protocols import Chunk, Identity
from instruments.plux import frames
from instruments.transports.serial import ByteLink

_log = logging.getLogger(__name__)

STOP, VERSION = 0xFF, 0x07
RATE_COMMANDS = {1: 0x03, 10: 0x43, 100: 0x83, 1000: 0xC3}

_COMMAND_GAP_S = 0.1  # as the vendor's client leaves; commands are never acknowledged
_REPLY_S = 2.0
_KEPT_BYTES = 128


@dataclass(frozen=True)
class Wiring:
    """What is plugged in where. Analogue channels are A1 to A6, inputs I1 and I2."""

    rate_hz: int = 1000
    ecg_channel: int | None = 1
    belt_channel: int | None = 2
    marker_input: int | None = 1
    belt_inverted: bool = False
    phantom_channel: int | None = None
    sync_channel: int | None = None

    @property
    def channels(self) -> list[int]:
        """In the order that a frame holds them."""
        wired = (self.ecg_channel, self.belt_channel, self.phantom_channel, self.sync_channel)
        return sorted(filter(None, wired))


class Bitalino:
    """Streams ECG, a breathing belt and the marker's level."""

    def __init__(self, link: ByteLink, clock: Clock, wiring: Wiring) -> None:
        self._link, self._clock, self._wiring = link, clock, wiring
        self._identity: Identity | None = None
        self._streaming = False
        self._recent = b""
        self._counted_to = 0  # bytes of `_recent` whose frames have been counted

    def identify(self) -> Identity:
        if self._identity is None or not self._streaming:
            version = self._version() or self._version()
            if not version:
                raise DeviceError(
                    f"{self._link.name}: no BITalino answered; switch it on, charge it, "
                    "and check that it is paired and bound to this port"
                )
            firmware, _, serial = version.removeprefix("_").partition(" ")
            self._identity = Identity("BITalino", serial, firmware, serial.startswith("TWIN"))
        return self._identity

    def start(self) -> dict[str, Any]:
        self._streaming = False
        self.identify()  # its reply also marks the end of any earlier stream
        self._recent, self._counted_to = b"", 0
        self._command(RATE_COMMANDS[self._wiring.rate_hz])
        self._streaming = True
        self._command(sum(1 << channel - 1 for channel in self._wiring.channels) << 2 | 1)
        return asdict(self._wiring)

    def read(self) -> Chunk | None:
        if not (data := self._link.read()):
            return None
        channels = len(self._wiring.channels)
        recent = self._recent + data
        starts = frames.find_frames(recent, channels)
        fresh = starts >= self._counted_to
        steps = frames.sequence_steps(frames.unpack(recent, starts, channels))[fresh[1:]]
        if fresh.any():
            self._counted_to = int(starts[-1]) + 1
        self._recent = recent[-_KEPT_BYTES:]
        self._counted_to -= len(recent) - len(self._recent)
        return Chunk(data, samples=int(fresh.sum()), lost=int((steps - 1).clip(min=0).sum()))

    def stop(self) -> None:
        if self._streaming:
            self._streaming = False
            self._send(STOP)

    def close(self) -> None:
        with contextlib.suppress(DeviceError):
            self.stop()
        self._link.close()

    def _version(self) -> str:
        self._send(STOP)  # a crashed program may have left it streaming
        self._link.discard_input()
        self._command(VERSION)
        if not self._link.read_until(b"BITalino", _REPLY_S).endswith(b"BITalino"):
            return ""
        version = self._link.read_until(b"\n", _REPLY_S)
        _log.debug("%s: BITalino reply %.80r", self._link.name, version)
        return version.decode("ascii", "replace").strip()

    def _command(self, command: int) -> None:
        self._clock.sleep(_COMMAND_GAP_S)
        self._send(command)

    def _send(self, command: int) -> None:
        self._link.write(bytes([command]))
        _log.debug("%s: BITalino command %#04x", self._link.name, command)
