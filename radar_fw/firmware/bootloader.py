"""The ROM bootloader of the xWR16xx and xWR68xx. Unlike their firmware, it is big-endian."""

from __future__ import annotations

import logging
import struct
from collections.abc import Callable
from enum import IntEnum

from instruments.base.errors import DeviceError
from instruments.transports.serial import ByteLink
from radar_fw.firmware.image import Image

_log = logging.getLogger(__name__)

BAUD = 115_200
SYNC, CONFIRM = b"\xaa", b"\xcc"
ACK, NACK = b"\x00\xcc", b"\x00\x33"
SUCCESS, BUSY = 0x40, 0x4B
SERIAL_FLASH, META_IMAGE_1 = 2, 4
WRITE_BYTES = 240

_BREAK_S = 0.1
_SLOW_BAUD = 1200  # a zero byte at this rate holds the line low as a break does
_ERASE_TIMEOUT_S = 120.0
_STATUS_TRIES = 100


class Opcode(IntEnum):
    PING = 0x20
    OPEN = 0x21
    CLOSE = 0x22
    STATUS = 0x23
    WRITE = 0x24
    ERASE = 0x28
    VERSION = 0x2F


def packet(payload: bytes) -> bytes:
    """As the device sends it. The host puts `SYNC` in front."""
    return struct.pack(">HB", len(payload) + 2, sum(payload) & 0xFF) + payload


class Bootloader:
    def __init__(self, link: ByteLink, timeout_s: float = 10.0) -> None:
        self._link, self._timeout_s = link, timeout_s

    def connect(self) -> None:
        self._link.discard_input()
        self._link.send_break(_BREAK_S)
        if not self._acknowledged(0.2):  # some USB bridges pass no break on
            _log.info("%s: no reply to the break; sending a slow zero byte", self._link.name)
            self._link.set_baud(_SLOW_BAUD)
            self._link.write(b"\0")
            self._link.read_until(packet(ACK), 0.05)
            self._link.set_baud(BAUD)
        # The answer to the break may be garbled or late; the version marks where we are.
        self._link.write(SYNC + packet(bytes([Opcode.VERSION])))
        if not self._acknowledged(self._timeout_s):
            raise DeviceError(
                f"{self._link.name}: no bootloader answers; set the boot pins SOP2..0 to 101, "
                "reset the board, and check that this is its command port"
            )
        while self._receive("version") == ACK:
            pass
        self._link.write(CONFIRM)

    def write(self, image: Image, progress: Callable[[int], None] = lambda written: None) -> None:
        """Erases first, so whatever an interrupted attempt left behind does no harm."""
        self._run(Opcode.ERASE, struct.pack(">3I", SERIAL_FLASH, 0, 0), _ERASE_TIMEOUT_S)
        self._run(Opcode.OPEN, struct.pack(">4I", len(image.data), SERIAL_FLASH, META_IMAGE_1, 0))
        for offset in range(0, len(image.data), WRITE_BYTES):
            self._run(Opcode.WRITE, block := image.data[offset : offset + WRITE_BYTES])
            progress(offset + len(block))
        self._run(Opcode.CLOSE, struct.pack(">I", META_IMAGE_1))

    def _acknowledged(self, timeout_s: float) -> bool:
        return self._link.read_until(packet(ACK), timeout_s).endswith(packet(ACK))

    def _run(self, opcode: Opcode, arguments: bytes, timeout_s: float | None = None) -> None:
        """An ACK only says that the packet arrived. The status says that it worked."""
        step = opcode.name.lower()
        _log.debug("%s: bootloader %s, %d bytes", self._link.name, step, len(arguments))
        self._link.write(SYNC + packet(bytes([opcode]) + arguments))
        if self._receive(step, timeout_s) != ACK:
            raise self._failure(f"refused {step}")
        if opcode == Opcode.ERASE:  # TI's own tool asks for no status here
            return
        status = BUSY
        for _ in range(_STATUS_TRIES):
            self._link.write(SYNC + packet(bytes([Opcode.STATUS])))
            status = self._receive(step)[0]
            self._link.write(CONFIRM)
            if status != BUSY:
                break
        if status != SUCCESS:
            raise self._failure(f"reported status {status:#x} after {step}")

    def _receive(self, step: str, timeout_s: float | None = None) -> bytes:
        head = self._link.read_exactly(3, timeout_s or self._timeout_s)
        if len(head) < 3:
            raise self._failure(f"fell silent at {step}")
        count = min(int.from_bytes(head[:2], "big") - 2, 64)
        payload = self._link.read_exactly(max(count, 0), self._timeout_s)
        if not payload or packet(payload) != head + payload:
            raise self._failure(f"sent a damaged answer to {step}")
        return payload

    def _failure(self, what: str) -> DeviceError:
        return DeviceError(
            f"{self._link.name}: the bootloader {what}, so the flash may hold no usable firmware; "
            "check the cable and the board's power, and flash again"
        )
