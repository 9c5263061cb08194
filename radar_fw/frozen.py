"""Tells a radar that has hung, and sends one frame over and over, from one that sees no motion."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from dsp.signals import IntArray
from radar_fw.adc.source import ByteSource
from radar_fw.chirp.config import ChirpConfig


def frozen_fault(
    samples_of: Callable[[int], bytes], frames: IntArray, frame_rate_hz: float
) -> tuple[str, ...]:
    """Report a radar that repeats its frames.

    Noise never repeats itself, so equal samples twice in a row, a second apart, are a fault.
    """
    _, first_of_each_second = np.unique(frames // frame_rate_hz, return_index=True)
    previous, repeats, since = None, 0, 0
    for frame in frames[first_of_each_second].tolist():
        samples = samples_of(frame)
        repeats, since = (repeats + 1, since) if samples == previous else (0, frame)
        if repeats == 2:
            since_s = since / frame_rate_hz
            return (f"froze: it repeats one frame from {since_s:.0f} s into its stream",)
        previous = samples
    return ()


def frozen_file_fault(source: ByteSource, config: ChirpConfig, frames: IntArray) -> tuple[str, ...]:
    """For raw samples, of which it reads only the first few of a frame."""

    def first_samples(frame: int) -> bytes:
        buffer = bytearray(min(config.frame_bytes, 1024))
        source.read_into(frame * config.frame_bytes, memoryview(buffer))
        return bytes(buffer)

    return frozen_fault(first_samples, frames, config.frame_rate_hz)
