"""BITalino frames, as pure functions over bytes.

A frame is one little-endian integer with no start marker. From its top bit down it holds a
sequence number, a CRC, I1, I2, O1, O2 and the selected channels.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsp.signals import IntArray

SEQUENCE_MODULUS = 16
LOCK_FRAMES = 5  # one misaligned window in 16 passes the CRC, so alignment needs a run
CHANNEL_BITS = (10, 10, 10, 10, 6, 6)

_FRAME_BYTES = (3, 4, 6, 7, 8, 8)


@dataclass(frozen=True)
class Frames:
    sequence: IntArray
    digital: IntArray  # (frames, 4): I1, I2, O1, O2
    analog: IntArray  # (frames, channels), as codes


def frame_bytes(channels: int) -> int:
    return _FRAME_BYTES[channels - 1]


def _remainder(value: int) -> int:
    """After division by x⁴ + x + 1."""
    for bit in range(11, 3, -1):
        if value >> bit & 1:
            value ^= 0b10011 << bit - 4
    return value


_CRC_STEP = np.array([[_remainder(r << 8 | b) for b in range(256)] for r in range(16)], np.uint8)


def _crc(rows: NDArray[np.uint8]) -> NDArray[np.uint8]:
    crc = np.zeros(len(rows), np.uint8)
    for column in rows.T[:-1]:
        crc = _CRC_STEP[crc, column]
    return np.asarray(_CRC_STEP[crc, rows[:, -1] & 0xF0])


def _fields(channels: int) -> tuple[NDArray[np.uint64], NDArray[np.uint64]]:
    """Shift and mask of the sequence, the CRC, the four digital lines and each channel."""
    widths = np.array([4, 4, 1, 1, 1, 1, *CHANNEL_BITS[:channels]])
    shifts = 8 * frame_bytes(channels) - np.cumsum(widths)
    return shifts.astype(np.uint64), (2**widths - 1).astype(np.uint64)


def pack(frames: Frames) -> bytes:
    channels = frames.analog.shape[1]
    shifts, masks = _fields(channels)
    values = np.column_stack([frames.sequence, 0 * frames.sequence, frames.digital, frames.analog])
    words = ((values.astype(np.uint64) & masks) << shifts).sum(axis=1).astype("<u8")
    rows = words.view(np.uint8).reshape(-1, 8)[:, : frame_bytes(channels)]
    rows[:, -1] |= _crc(rows)
    return bytes(rows.tobytes())


def unpack(data: bytes, starts: IntArray, channels: int) -> Frames:
    size = frame_bytes(channels)
    rows = np.zeros((len(starts), 8), np.uint8)
    rows[:, :size] = np.frombuffer(data, np.uint8)[starts[:, None] + np.arange(size)]
    shifts, masks = _fields(channels)
    values = (rows.view("<u8") >> shifts & masks).astype(np.int64)
    return Frames(values[:, 0], values[:, 2:6], values[:, 6:])


def find_frames(data: bytes, channels: int) -> IntArray:
    """Where the trustworthy frames start.

    Runs of consecutive frames fix the alignment. Between two runs of the same alignment, a
    frame also counts if it is in sequence with a neighbour.
    """
    size = frame_bytes(channels)
    if len(data) < LOCK_FRAMES * size:
        return np.empty(0, np.int64)
    windows = np.lib.stride_tricks.sliding_window_view(np.frombuffer(data, np.uint8), size)
    sound = _crc(windows) == windows[:, -1] & 0x0F
    sequence = windows[:, -1] >> 4
    follows = sound[:-size] & sound[size:] & ((sequence[size:] - sequence[:-size]) & 0x0F == 1)

    count = len(windows) - (LOCK_FRAMES - 1) * size
    runs = np.logical_and.reduce([follows[k * size :][:count] for k in range(LOCK_FRAMES - 1)])
    in_run = np.zeros(len(windows), bool)
    for k in range(LOCK_FRAMES):
        in_run[k * size :][:count] |= runs
    locked = np.flatnonzero(in_run)
    if not len(locked):
        return locked

    paired = np.flatnonzero(np.pad(follows, (0, size)) | np.pad(follows, (size, 0)))
    before = locked[(np.searchsorted(locked, paired, side="right") - 1).clip(min=0)]
    after = locked[np.searchsorted(locked, paired).clip(max=len(locked) - 1)]
    starts = paired[((paired - before) % size == 0) & ((after - paired) % size == 0)]
    # Frames overlap where bytes were dropped and a mixture of two happened to pass.
    overlap = np.diff(starts) < size
    return np.asarray(starts[~(np.append(overlap, False) | np.insert(overlap, 0, False))])


def sequence_steps(frames: Frames) -> IntArray:
    """Samples from each frame to the next, taking the fewest that fit: 0 for an exact repeat."""
    steps = np.diff(frames.sequence) % SEQUENCE_MODULUS
    differs = np.diff(frames.analog, axis=0).any(axis=1)
    return np.where((steps == 0) & differs, SEQUENCE_MODULUS, steps)
