"""One pass over a bus log, which keeps only the frames of the messages that are asked for."""

from __future__ import annotations

import math
from array import array
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from dsp.signals import FloatArray
from instruments.base.errors import InputError
from radar_fw.bus.database import Payloads
from radar_fw.bus.logs import BusLog

ACTIVITY_STEP_S = 0.1
_MAX_LISTED = 8

Sender: TypeAlias = tuple[int, bool, object]  # identifier, whether it is extended, and channel


@dataclass
class SenderFrames:
    """The frames with one identifier on one channel. `length` is 0 if they are only counted."""

    length: int
    count: int = 0
    too_short: int = 0
    stamps_s: array[float] = field(default_factory=lambda: array("d"))
    data: bytearray = field(default_factory=bytearray)

    def in_order(self, zero_s: float) -> tuple[FloatArray, Payloads]:
        """Return the times from `zero_s`, to the microsecond, and the payloads."""
        times_s = np.round(np.asarray(self.stamps_s) - zero_s, 6)
        payloads = np.frombuffer(self.data, np.uint8).reshape(-1, self.length)
        if np.any(times_s[1:] < times_s[:-1]):
            order = np.argsort(times_s, kind="stable")
            return times_s[order], payloads[order]
        return times_s, payloads


@dataclass(frozen=True)
class Scan:
    """What a log holds.

    Attributes:
        senders: Its data frames, by sender.
        frames: The count of all frames, error and remote frames included.
        error_frames: The count of those alone.
        first_s: The stamp of the first frame.
        last_s: The stamp of the last.
        heard_s: Stamps, `ACTIVITY_STEP_S` or more apart, at which a frame was received.
    """

    senders: dict[Sender, SenderFrames]
    frames: int
    error_frames: int
    first_s: float
    last_s: float
    heard_s: FloatArray

    def identifiers(self) -> str:
        """List the most frequent identifiers, for a message."""
        busiest = sorted(self.senders, key=lambda sender: -self.senders[sender].count)
        names = list(dict.fromkeys(f"0x{sender[0]:X}" for sender in busiest))
        return ", ".join(names[:_MAX_LISTED]) + (", ..." if len(names) > _MAX_LISTED else "")


def scan_log(log: BusLog, length_to_keep: Callable[[int, bool], int]) -> Scan:
    """Read a log to its end.

    Args:
        log: The log.
        length_to_keep: Given an identifier and whether it is extended, says how many bytes of
            each such frame to keep; 0 for none.

    Raises:
        InputError: The log is damaged or empty, or its time runs backwards.
    """
    senders: dict[Sender, SenderFrames] = {}
    heard_s = array("d")
    first_s, last_s, next_heard_s = math.inf, -math.inf, -math.inf
    remote_frames = error_frames = 0
    for frame in log.frames():
        stamp_s = frame.timestamp
        if stamp_s > last_s:
            last_s = stamp_s
            if first_s == math.inf:
                first_s = stamp_s
        elif not stamp_s >= last_s - 1:  # channels and directions may be logged a little apart
            raise InputError(
                f"{log.path}: time runs backwards {last_s - first_s:.1f} s after the first "
                "frame, as where two logs were joined; split the file there"
            )
        if frame.is_error_frame or frame.is_remote_frame:
            error_frames += frame.is_error_frame
            remote_frames += not frame.is_error_frame
            continue
        if stamp_s >= next_heard_s and frame.is_rx:
            heard_s.append(stamp_s)
            next_heard_s = stamp_s + ACTIVITY_STEP_S
        sender = (frame.arbitration_id, frame.is_extended_id, frame.channel)
        if (kept := senders.get(sender)) is None:
            kept = senders[sender] = SenderFrames(length_to_keep(sender[0], bool(sender[1])))
        kept.count += 1
        if length := kept.length:
            if len(frame.data) < length:
                kept.too_short += 1
            else:
                kept.stamps_s.append(stamp_s)
                kept.data += frame.data[:length]
    frames = sum(each.count for each in senders.values()) + remote_frames + error_frames
    if not frames:
        raise InputError(f"{log.path}: holds no CAN frames; log the raw frames of the bus")
    return Scan(senders, frames, error_frames, first_s, last_s, np.asarray(heard_s))
