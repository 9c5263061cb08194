"""WitMotion packets, as pure functions over bytes: 55, a type, four little-endian words, a sum."""

from __future__ import annotations

import struct
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from dsp.signals import FloatArray, IntArray

PACKET_BYTES = 11
DAY_MS = 86_400_000
M_S2_PER_COUNT = 16 * 9.8 / 32768
RATE_CODES = {10: 0x06, 50: 0x08, 100: 0x09, 200: 0x0B}
TIME_AND_ACCELERATION = 0b11  # bits of the content register
UNLOCK_KEY = 0xB588
TWIN_VERSION = 0x5457

_START = 0x55


class Kind(IntEnum):
    TIME = 0x50
    ACCELERATION = 0x51
    REGISTERS = 0x5F


class Register(IntEnum):
    CONTENT = 0x02
    RATE = 0x03
    BANDWIDTH = 0x1F
    READ = 0x27
    VERSION = 0x2E
    KEY = 0x69


@dataclass(frozen=True)
class Packets:
    kinds: NDArray[np.uint8]
    words: NDArray[np.uint16]  # (packets, 4)
    ends: IntArray  # offset just past each


@dataclass(frozen=True)
class Samples:
    day_ms: IntArray
    acceleration_m_s2: FloatArray
    ends: IntArray


def command(register: int, value: int) -> bytes:
    return struct.pack("<BBBH", 0xFF, 0xAA, register, value)


def pack(kind: int, words: IntArray) -> NDArray[np.uint8]:
    """One row of bytes for each row of four words."""
    rows = np.zeros((len(words), PACKET_BYTES), np.uint8)
    rows[:, :2] = _START, kind
    rows[:, 2:-1] = words.astype("<u2").view(np.uint8)
    rows[:, -1] = rows.sum(axis=1, dtype=np.uint8)
    return rows


def scan(data: bytes) -> Packets:
    stream = np.frombuffer(data, np.uint8)
    starts = np.flatnonzero(stream[: max(0, len(stream) - PACKET_BYTES + 1)] == _START)
    rows = stream[starts[:, None] + np.arange(PACKET_BYTES)]
    sound = (rows[:, 1] >> 4 == 5) & (rows[:, :-1].sum(axis=1, dtype=np.uint8) == rows[:, -1])
    starts, rows = starts[sound], rows[sound]
    # A window astride two packets passes the sum now and then; it has no packet on either side.
    overlap = np.diff(starts, prepend=-PACKET_BYTES, append=len(data)) < PACKET_BYTES
    in_step = np.isin(starts - PACKET_BYTES, starts) | np.isin(starts + PACKET_BYTES, starts)
    kept = in_step | ~(overlap[:-1] | overlap[1:])
    words = np.ascontiguousarray(rows[kept, 2:-1]).view("<u2")
    return Packets(rows[kept, 1], words, starts[kept].astype(np.int64) + PACKET_BYTES)


def samples(packets: Packets) -> Samples:
    """Each acceleration that directly follows its time. One without a time has no place."""
    paired = (packets.kinds[:-1] == Kind.TIME) & (packets.kinds[1:] == Kind.ACCELERATION)
    first = np.flatnonzero(paired & (np.diff(packets.ends) == PACKET_BYTES))
    _, day_hour, minute_second, ms = packets.words[first].astype(np.int64).T
    seconds = 3600 * (day_hour >> 8) + 60 * (minute_second & 0xFF) + (minute_second >> 8)
    counts = packets.words[first + 1, :3].astype(np.int16).astype(np.float64)
    return Samples(1000 * seconds + ms, counts * M_S2_PER_COUNT, packets.ends[first + 1])
