"""The ROM bootloader, the flash that it writes, and a relay board on the boot pins."""

from __future__ import annotations

import re
import struct
from collections.abc import Callable

from radar_fw.firmware import bootloader
from radar_fw.firmware.boot_pins import RELAY_START, RESET_RELAY, SOP2_RELAY
from radar_fw.firmware.bootloader import ACK, NACK, Opcode, packet
from radar_fw.firmware.image import parse_image

_FACTORY_VERSION = "03.05.00.04"
_VERSION_IN_IMAGE = re.compile(rb"0[1-4]\.\d\d\.\d\d\.\d\d")
_ROM_VERSION = bytes.fromhex("08000602") + bytes(8)
_FAILED = 0x44


class Flash:
    """The twin runs no image. It takes the SDK version from the first such text in one."""

    def __init__(self) -> None:
        self.version: str | None = _FACTORY_VERSION  # None when nothing there can start

    def store(self, data: bytes) -> bool:
        try:
            runs = "MSS" in parse_image(data).cores
        except ValueError:
            return False
        named = _VERSION_IN_IMAGE.search(data)
        self.version = (named[0].decode() if named else _FACTORY_VERSION) if runs else None
        return True


class Rom:
    """One boot with SOP2 set. A pseudo-terminal carries no break, so a zero byte stands for it."""

    def __init__(self, flash: Flash) -> None:
        self._flash = flash
        self._awake = False
        self._unread = b""
        self._file: bytearray | None = None
        self._size, self._status = 0, bootloader.SUCCESS

    def receive(self, data: bytes) -> bytes:
        self._unread += data
        answers = b""
        while self._unread:
            if not (self._awake and self._unread.startswith(bootloader.SYNC)):
                if self._unread[0] == 0 and not self._awake:
                    self._awake, answers = True, packet(ACK)
                self._unread = self._unread[1:]
                continue
            end = 2 + max(2, int.from_bytes(self._unread[1:3], "big"))
            if len(self._unread) < end:
                break
            sent, self._unread = self._unread[1:end], self._unread[end:]
            sound = len(sent) > 3 and packet(sent[3:]) == sent
            replies = self._execute(sent[3], sent[4:]) if sound else [NACK]
            answers += b"".join(map(packet, replies))
        return answers

    def _execute(self, opcode: int, arguments: bytes) -> list[bytes]:
        if opcode == Opcode.STATUS:
            return [bytes([self._status])]
        if opcode == Opcode.VERSION:
            return [ACK, _ROM_VERSION]
        worked = True
        if opcode == Opcode.ERASE:
            self._flash.version = None
        elif opcode == Opcode.OPEN and len(arguments) == 16:
            self._size, storage, _, _ = struct.unpack(">4I", arguments)
            self._file, self._flash.version = bytearray(), None
            worked = storage == bootloader.SERIAL_FLASH
        elif opcode == Opcode.WRITE and self._file is not None:
            self._file += arguments
            worked = len(arguments) <= bootloader.WRITE_BYTES and len(self._file) <= self._size
        elif opcode == Opcode.CLOSE and self._file is not None:
            data, self._file = bytes(self._file), None
            if not self._flash.store(data):
                return [NACK]
        elif opcode != Opcode.PING:
            return [NACK]
        self._status = bootloader.SUCCESS if worked else _FAILED
        return [ACK]


class Relays:
    """`on_reset` is called when the reset button is let go."""

    def __init__(self, on_reset: Callable[[], None]) -> None:
        self._on_reset = on_reset
        self._closed = dict.fromkeys((SOP2_RELAY, RESET_RELAY), False)
        self._unread = b""

    @property
    def flashing(self) -> bool:
        return self._closed[SOP2_RELAY]

    def receive(self, data: bytes) -> None:
        self._unread += data
        while len(self._unread) >= 4:
            start, relay, closed, checksum = self._unread[:4]
            sound = start == RELAY_START and checksum == (start + relay + closed) & 0xFF
            self._unread = self._unread[4 if sound else 1 :]
            if sound and relay in self._closed:
                released = relay == RESET_RELAY and self._closed[relay] and not closed
                self._closed[relay] = bool(closed)
                if released:
                    self._on_reset()
