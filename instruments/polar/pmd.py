"""Polar's measurement data service, as pure functions over bytes. Everything is little-endian."""

from __future__ import annotations

import struct
from typing import NamedTuple

import numpy as np

from dsp.signals import IntArray

CONTROL = "fb005c81-02e7-f387-1cad-8acd2d8df0c8"
DATA = "fb005c82-02e7-f387-1cad-8acd2d8df0c8"
# Bluetooth's own device information: model, serial number and firmware.
INFORMATION = tuple(f"0000{n:x}-0000-1000-8000-00805f9b34fb" for n in (0x2A24, 0x2A25, 0x2A26))

START_ECG = bytes.fromhex("02 00 00 01 82 00 01 01 0E 00")  # 130 Hz, 14 bits
STOP_ECG = bytes.fromhex("03 00")
REPLY = b"\xf0"
NOMINAL_RATE_HZ = 130.0

_HEAD = struct.Struct("<BQB")  # 0 for ECG, the last sample's time in ns, 0 for plain samples
_LENGTH = struct.Struct("<H")


class EcgFrame(NamedTuple):
    last_ns: int
    microvolts: IntArray


def parse_ecg(data: bytes) -> EcgFrame | None:
    """None for anything but a whole frame of plain ECG samples."""
    count, spare = divmod(len(data) - _HEAD.size, 3)
    if count < 1 or spare:
        return None
    measurement, last_ns, form = _HEAD.unpack_from(data)
    if measurement or form or last_ns >= 2**63:
        return None
    words = np.zeros((count, 4), np.uint8)
    words[:, 1:] = np.frombuffer(data, np.uint8, offset=_HEAD.size).reshape(count, 3)
    return EcgFrame(last_ns, words.view("<i4")[:, 0].astype(np.int64) >> 8)


def pack_ecg(frame: EcgFrame) -> bytes:
    words = frame.microvolts.astype("<i4").view(np.uint8).reshape(-1, 4)
    return _HEAD.pack(0, frame.last_ns, 0) + words[:, :3].tobytes()


def stored(notification: bytes) -> bytes:
    """A notification does not hold its length, so a capture puts that in front."""
    return _LENGTH.pack(len(notification)) + notification


def stored_frames(data: bytes) -> tuple[list[EcgFrame], IntArray]:
    """The frames of a capture, and the offset just past each."""
    frames, ends, end = [], [], 0
    while (first := end + _LENGTH.size) <= len(data):
        end = first + _LENGTH.unpack_from(data, end)[0]
        if end <= len(data) and (frame := parse_ecg(data[first:end])):
            frames.append(frame)
            ends.append(end)
    return frames, np.array(ends, dtype=np.int64)
