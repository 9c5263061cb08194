"""Counts and dates the frames of a radar that numbers them and sends them over a serial port."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from dsp.signals import Recording
from instruments.base.protocols import Chunk, Decoded, RawCapture
from instruments.transports.streams import arrivals
from radar_fw.counters import Timeline
from radar_fw.frozen import frozen_fault

_MAX_LIVE_GAP = 100


class Tally:
    """A running count for the live view. Decoding counts again, with hindsight."""

    def __init__(self) -> None:
        self._last: int | None = None

    def chunk(self, data: bytes, counters: Iterable[int]) -> Chunk:
        frames = lost = 0
        for counter in counters:
            step = 1 if self._last is None else (counter - self._last) % 2**32
            lost += step - 1 if 0 < step <= _MAX_LIVE_GAP else 0
            frames, self._last = frames + 1, counter
        return Chunk(data, samples=frames, lost=lost)


def decoded(
    raw: RawCapture,
    recording: Recording,
    line: Timeline,
    ends: Sequence[int],
    sound_frames: int,
    noisy_parts: Mapping[int, bytes],
) -> Decoded:
    """Assemble the result of decoding a serial radar's capture.

    `ends` says where each of the timeline's frames ends in the file.

    `noisy_parts` holds, by frame, bytes that a working radar never repeats.
    """
    frame_rate_hz = raw.settings["frame_rate_hz"]
    noisy_frames = np.array(sorted(noisy_parts), np.int64)
    faults = frozen_fault(noisy_parts.__getitem__, noisy_frames, frame_rate_hz)
    dated = len(line.frames)
    if len(line.restarts):
        restart = int(line.restarts[0])
        faults += (f"rebooted: its frame count restarts {restart / frame_rate_hz:.0f} s in",)
        dated = int(np.searchsorted(line.frames, restart))
    in_file = np.argsort(ends[:dated])
    last, host_s = arrivals(raw, np.array(ends, np.int64)[in_file])
    return Decoded(
        Recording(recording.format, recording.streams, tuple(raw.settings.get("warnings", ()))),
        device_s=line.frames[in_file][last] / frame_rate_hz,
        host_s=host_s,
        samples=line.length,
        lost=line.length - sound_frames,
        device_faults=faults,
    )
