"""What a XeThru's messages hold. Recordings keep frames in the same records."""

from __future__ import annotations

import struct
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from dsp.signals import ComplexArray

BIN_LENGTH_M = 0.05144033  # of down-converted frames, as a real recording states it
CARRIERS_HZ = {3: 7.29e9, 4: 8.748e9}  # by the number of the band

PING, READY = struct.pack("<BI", 0x01, 0xEEAAEAAE), struct.pack("<BI", 0x01, 0xAAEEAEEA)
ACK = b"\x10"
BOOTING, BOOTED = struct.pack("<BI", 0x30, 0x10), struct.pack("<BI", 0x30, 0x11)
RESET, SET_MODE, LOAD_PROFILE = b"\x22", b"\x20", b"\x21"
SET, GET, INITIALISE = b"\x50\x10", b"\x50\x11", b"\x50\x20"
GET_INFO, SET_OUTPUT = b"\x90\x58", b"\x41\x10"
SET_ZONE = b"\x10\x10" + struct.pack("<I", 0x96A10A1C)
ERROR, FLOAT_REPLY, TEXT_REPLY = b"\x20", b"\x11\x12", b"\x11\x13"
FLOAT_FRAME, APP_DATA = b"\xa0\x12", b"\x50"
ADULT_RESPIRATION = 0x064E57AD

BASEBAND_HEAD = struct.Struct("<IIffff")  # counter, bins, bin length, rate, carrier, first bin
FLOAT_HEAD = struct.Struct("<III")  # content, counter, values
_BREATHING_STATES = (0, 7)


class Mode(IntEnum):
    RUN = 0x01
    MANUAL = 0x12
    STOP = 0x13


class Parameter(IntEnum):
    FRAME_RATE = 0x10
    PULSES_PER_STEP = 0x11
    ITERATIONS = 0x12
    DOWN_CONVERSION = 0x13
    FRAME_AREA = 0x14
    DAC_MIN = 0x16
    DAC_MAX = 0x17
    FRAME_AREA_OFFSET = 0x18
    ENABLE = 0x19
    BAND = 0x20


class Info(IntEnum):
    FIRMWARE_ID = 2
    VERSION = 3
    SERIAL_NUMBER = 6


class OutputId(IntEnum):
    BASEBAND_IQ = 0x0C
    BASEBAND_POLAR = 0x0D
    RESPIRATION = 0x2375FE26
    SLEEP = 0x2375A16C
    VITAL_SIGNS = 0x20020102


@dataclass(frozen=True)
class Frame:
    """Down-converted samples, as the radar sends them: their phase falls with range."""

    counter: int
    iq: ComplexArray
    bin_length_m: float = BIN_LENGTH_M
    carrier_hz: float | None = None
    first_bin_m: float | None = None


@dataclass(frozen=True)
class ReportedRates:
    """0 where the radar has no estimate."""

    breathing_bpm: float
    heart_bpm: float | None = None


def parse_message(data: bytes) -> Frame | ReportedRates | None:
    """None for replies, and for whatever is damaged or of another kind."""
    if data.startswith(FLOAT_FRAME):
        return parse_float_frame(data[2:])
    if not data.startswith(APP_DATA):
        return None
    output, record = int.from_bytes(data[1:5], "little"), data[5:]
    if output in (OutputId.BASEBAND_IQ, OutputId.BASEBAND_POLAR):
        return parse_baseband(record, polar=output == OutputId.BASEBAND_POLAR)
    layouts = {
        OutputId.RESPIRATION: "<3I2fI",
        OutputId.SLEEP: "<2I2fI2f",
        OutputId.VITAL_SIGNS: "<2I10f",
    }
    layout = next((layout for known, layout in layouts.items() if known == output), "")
    if not layout or len(record) < struct.calcsize(layout):
        return None
    _, state, breathing_bpm, *rest = struct.unpack_from(layout, record)
    heart_bpm = (rest[2] if state == 7 else 0.0) if output == OutputId.VITAL_SIGNS else None
    return ReportedRates(breathing_bpm if state in _BREATHING_STATES else 0.0, heart_bpm)


def parse_baseband(record: bytes, polar: bool = False) -> Frame | None:
    """`polar` records hold power and phase in place of I and Q."""
    if len(record) <= BASEBAND_HEAD.size:
        return None
    counter, bins, bin_length_m, _, carrier_hz, first_bin_m = BASEBAND_HEAD.unpack_from(record)
    if len(record) != BASEBAND_HEAD.size + 8 * bins:
        return None
    halves = np.frombuffer(record, "<f4", offset=BASEBAND_HEAD.size).reshape(2, -1)
    return Frame(counter, _complex(halves, polar), bin_length_m, carrier_hz, first_bin_m)


def parse_float_frame(record: bytes) -> Frame | None:
    """Only for a down-converted frame; the record itself does not say whether it is one."""
    if len(record) <= FLOAT_HEAD.size:
        return None
    _, counter, count = FLOAT_HEAD.unpack_from(record)
    if len(record) != FLOAT_HEAD.size + 4 * count or count % 2:
        return None
    halves = np.frombuffer(record, "<f4", offset=FLOAT_HEAD.size).reshape(2, -1)
    return Frame(counter, _complex(halves, polar=False))


def _complex(halves: NDArray[np.float32], polar: bool) -> ComplexArray:
    if not polar:
        return np.ascontiguousarray(halves.T).view(np.complex64)[:, 0]
    with np.errstate(all="ignore"):
        return np.asarray(np.sqrt(halves[0]) * np.exp(1j * halves[1]), np.complex64)


def reply_payload(data: bytes) -> bytes:
    """What follows a reply's kind, content id, info and count."""
    return data[14:]
