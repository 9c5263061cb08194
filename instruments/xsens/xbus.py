"""Xbus framing and MTData2 items, as pure functions over bytes. Everything is big-endian."""

from __future__ import annotations

import struct
from enum import IntEnum
from typing import NamedTuple

_START = b"\xfa\xff"
_EXTENDED = 0xFF
_MAX_PAYLOAD_BYTES = 2048
_ITEM_HEAD = struct.Struct(">HB")
_NUMBER_BYTES = (4, 4, 6, 8)  # by an id's two lowest bits: float32, 12.20, 16.32, float64

EVERY_MESSAGE = 0xFFFF
TICKS_PER_S = 10_000
CLIPPED_BITS = 0b111 << 8
SYNC_IN_BIT = 1 << 21
TWIN_DEVICE_ID = b"TWIN"


class MessageId(IntEnum):
    """A reply carries its request's id plus one."""

    DEVICE_ID = 0x00
    GO_TO_MEASUREMENT = 0x10
    FIRMWARE = 0x12
    PRODUCT_CODE = 0x1C
    SYNC_SETTINGS = 0x2C
    GO_TO_CONFIG = 0x30
    DATA = 0x36
    WAKE_UP = 0x3E
    RESET = 0x40
    ERROR = 0x42
    OUTPUT_CONFIGURATION = 0xC0


class DataId(IntEnum):
    COUNTER = 0x1020
    TICKS = 0x1060
    ACCELERATION = 0x4020
    ANGULAR_RATE = 0x8020
    STATUS = 0xE020


class XbusMessage(NamedTuple):
    id: int
    payload: bytes
    end: int  # offset just past its frame


class Sample(NamedTuple):
    """What one MTData2 message holds; any item may be absent."""

    counter: int | None
    ticks: int | None
    acceleration_m_s2: tuple[float, ...] | None
    angular_rate_rad_s: tuple[float, ...] | None
    status: int | None


def frame(message_id: int, payload: bytes = b"") -> bytes:
    size = len(payload)
    length = bytes([size]) if size < _EXTENDED else struct.pack(">BH", _EXTENDED, size)
    body = bytes([0xFF, message_id]) + length + payload
    return b"\xfa" + body + bytes([-sum(body) % 256])


def scan(data: bytes, final: bool = False) -> tuple[list[XbusMessage], bytes]:
    """The sound messages in `data`, and the rest, which may be the start of another.

    With `final` no more bytes will come, so a frame that runs past the end is taken as noise.
    """
    messages: list[XbusMessage] = []
    place = 0
    while (start := data.find(_START, place)) >= 0:
        first = start + 4
        size = data[first - 1] if first <= len(data) else 0
        if size == _EXTENDED:
            size, first = int.from_bytes(data[first : first + 2]), first + 2
        end = first + size + 1
        if size <= _MAX_PAYLOAD_BYTES and end > len(data) and not final:
            return messages, data[start:]
        if size <= _MAX_PAYLOAD_BYTES and end <= len(data) and not sum(data[start + 1 : end]) % 256:
            messages.append(XbusMessage(data[start + 2], data[first : end - 1], end))
            place = end
        else:
            place = start + 1
    return messages, data[-1:] if data[place:].endswith(_START[:1]) else b""


def items(payload: bytes) -> dict[int, bytes]:
    """An MTData2 payload by data id; empty if the sizes do not add up."""
    found, place = {}, 0
    while place + _ITEM_HEAD.size <= len(payload):
        data_id, size = _ITEM_HEAD.unpack_from(payload, place)
        place += _ITEM_HEAD.size + size
        found[data_id] = payload[place - size : place]
    return found if place == len(payload) else {}


def numbers(data_id: int, value: bytes) -> tuple[float, ...]:
    """The numbers of one item, in whichever of the four formats its id names."""
    form = data_id & 3
    count, spare = divmod(len(value), _NUMBER_BYTES[form])
    if spare:
        return ()
    if form == 1:
        return tuple(whole / 2**20 for whole in struct.unpack(f">{count}i", value))
    if form == 2:
        return tuple(whole + part / 2**32 for part, whole in struct.iter_unpack(">Ih", value))
    return struct.unpack(f">{count}{'d' if form else 'f'}", value)


def parse_sample(payload: bytes) -> Sample:
    wholes: dict[int, int] = {}
    vectors: dict[int, tuple[float, ...]] = {}
    for data_id, value in items(payload).items():
        if (kind := data_id & 0xFFF0) in (DataId.ACCELERATION, DataId.ANGULAR_RATE):
            if len(vector := numbers(data_id, value)) == 3:
                vectors[kind] = vector
        elif len(value) <= 4:
            wholes[data_id] = int.from_bytes(value)
    return Sample(
        wholes.get(DataId.COUNTER),
        wholes.get(DataId.TICKS),
        vectors.get(DataId.ACCELERATION),
        vectors.get(DataId.ANGULAR_RATE),
        wholes.get(DataId.STATUS),
    )


def output_configuration(rate_hz: int) -> bytes:
    """Counter, time, acceleration, angular rate and status: 54 bytes a frame."""
    rates = {DataId.ACCELERATION: rate_hz, DataId.ANGULAR_RATE: rate_hz}
    return b"".join(struct.pack(">HH", item, rates.get(item, EVERY_MESSAGE)) for item in DataId)


def parse_output_configuration(payload: bytes) -> dict[int, int]:
    return dict(struct.iter_unpack(">HH", payload[: len(payload) // 4 * 4]))


def flag_rising_edges(line: int) -> bytes:
    """Sync settings: function 3 marks each rising edge on `line` in the status word."""
    return struct.pack(">BBBBHHHH", 3, line, 1, 0, 0, 0, 0, 0)
