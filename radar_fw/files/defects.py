"""Limits and wording for the frames that a recording lacks."""

import numpy as np

from dsp.signals import BoolArray
from radar_fw.counters import Timeline

GAP_BYTES = 2**23  # how much of a file a frame counter may show as missing, whatever its size


def describe_frames(bad: BoolArray, rate_hz: float, what: str) -> list[str]:
    """A note on the frames that are `bad`, if any are."""
    if not bad.any():
        return []
    edges = np.flatnonzero(np.diff(bad, prepend=False, append=False)).reshape(-1, 2)
    first, stop = edges[np.argmax(edges[:, 1] - edges[:, 0])] / rate_hz
    return [
        f"{bad.sum():,} of {len(bad):,} frames {what} and count as a gap; "
        f"the longest stretch is from {first:.2f} to {stop:.2f} s"
    ]


def cut_off(spare_bytes: int) -> list[str]:
    if not spare_bytes:
        return []
    return [f"the last frame is cut off (truncated after {spare_bytes:,} bytes) and was left out"]


def describe_timeline(line: Timeline, saved: int, rate_hz: float) -> list[str]:
    """Notes on what the frame counter shows of `saved` frames."""
    skipped = np.ones(line.length, dtype=np.bool_)
    skipped[line.frames] = False
    notes = describe_frames(skipped, rate_hz, "are missing from the frame count")
    if doubted := saved - len(line.kept):
        notes.append(f"left out {doubted:,} frames that are repeated, damaged or out of order")
    if len(line.restarts):
        notes.append(
            f"time runs backwards or leaps at {line.restarts[0] / rate_hz:.2f} s, where the frame "
            "counter restarts; split the file there if it holds two recordings"
        )
    return notes
