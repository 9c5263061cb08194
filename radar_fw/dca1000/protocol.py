"""The DCA1000's datagrams, as pure functions over bytes."""

from __future__ import annotations

import struct
from enum import IntEnum, IntFlag
from typing import NamedTuple

DATA_HEADER_BYTES = 10
PAYLOAD_BYTES = 1456
_PACKET_SIZE_SETTING = 1470
_DELAY_TICKS_PER_US = 125
_HEAD, _TAIL = b"\x5a\xa5", b"\xaa\xee"


class Code(IntEnum):
    RESET_FPGA = 0x01
    RESET_RADAR = 0x02
    SET_UP_FPGA = 0x03
    START = 0x05
    STOP = 0x06
    PING = 0x09
    STATUS = 0x0A  # sent by the card unasked
    SET_UP_PACKETS = 0x0B
    VERSION = 0x0E


class Status(IntFlag):
    NO_LVDS_DATA = 1 << 0
    NO_HEADER = 1 << 1
    EEPROM_FAULT = 1 << 2
    MODE_FAULT = 1 << 6
    MEMORY_FULL = 1 << 7
    FINISHED = 1 << 8
    LVDS_BUFFER_FULL = 1 << 9


class Request(NamedTuple):
    code: int
    payload: bytes = b""


class Reply(NamedTuple):
    code: int
    status: int


class DataPacket(NamedTuple):
    sequence: int  # from 1
    offset: int  # payload bytes sent before this packet
    payload: bytes


def encode_request(code: int, payload: bytes = b"") -> bytes:
    return _HEAD + struct.pack("<HH", code, len(payload)) + payload + _TAIL


def encode_reply(code: int, status: int = 0) -> bytes:
    return _HEAD + struct.pack("<HH", code, status) + _TAIL


def encode_data(sequence: int, offset: int, payload: bytes) -> bytes:
    return (offset << 32 | sequence & 0xFFFFFFFF).to_bytes(DATA_HEADER_BYTES, "little") + payload


def parse_request(datagram: bytes) -> Request | None:
    if len(datagram) < 8 or datagram[:2] != _HEAD or datagram[-2:] != _TAIL:
        return None
    code, length = struct.unpack_from("<HH", datagram, 2)
    return Request(code, datagram[6:-2]) if length == len(datagram) - 8 else None


def parse_reply(datagram: bytes) -> Reply | None:
    if len(datagram) != 8 or datagram[:2] != _HEAD or datagram[-2:] != _TAIL:
        return None
    return Reply(*struct.unpack_from("<HH", datagram, 2))


def parse_data(datagram: bytes) -> DataPacket | None:
    if len(datagram) <= DATA_HEADER_BYTES:
        return None
    header = int.from_bytes(datagram[:DATA_HEADER_BYTES], "little")
    return DataPacket(header & 0xFFFFFFFF, header >> 32, datagram[DATA_HEADER_BYTES:])


def fpga_settings(lanes: int, bits: int) -> bytes:
    """Raw capture to Ethernet, with the usual 30 s timer."""
    return bytes((1, 1 if lanes == 4 else 2, 1, 2, (bits - 10) // 2, 30))


def packet_settings(delay_us: float) -> bytes:
    return struct.pack("<HHH", _PACKET_SIZE_SETTING, round(delay_us * _DELAY_TICKS_PER_US), 0)


def version_text(status: int) -> str:
    return f"{status & 0x7F}.{status >> 7 & 0x7F}"


def capacity_bytes_s(delay_us: float) -> float:
    """Payload rate on gigabit Ethernet with this pause after each packet."""
    wire_bytes = PAYLOAD_BYTES + DATA_HEADER_BYTES + 66  # UDP, IP and Ethernet framing
    return PAYLOAD_BYTES / (wire_bytes * 8e-9 + delay_us * 1e-6)
