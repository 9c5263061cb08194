"""Wording for the frames that a recording lacks."""

import numpy as np

from dsp.signals import BoolArray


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
