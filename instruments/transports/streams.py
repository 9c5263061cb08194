"""What the decoders of byte streams share: arrival times, gaps and mounting."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dsp.signals import FloatArray, IntArray
from instruments.base.protocols import RawCapture

_SLACK_S = 5.0  # a jump may outrun the host's stamps by this much before it counts as a restart


def arrivals(raw: RawCapture, ends: IntArray) -> tuple[IntArray, FloatArray]:
    """For each chunk that completed a frame: which frame it completed last, and when it came.

    `ends` holds, in rising order, the offset just past each frame.
    """
    last = np.searchsorted(ends, raw.offsets + raw.lengths, side="right") - 1
    fresh = np.diff(last, prepend=-1) > 0
    return last[fresh].astype(np.int64), raw.host_s[fresh]


def signed_steps(counter: IntArray, modulus: int) -> IntArray:
    """The change from each value of a wrapping counter to the next, the shorter way round."""
    return np.asarray((np.diff(counter) + modulus // 2) % modulus - modulus // 2)


def with_gaps(indices: IntArray, values: FloatArray) -> FloatArray:
    """Each value at its index, and NaN where none belongs."""
    placed = np.full((int(indices.max(initial=-1)) + 1, *values.shape[1:]), np.nan)
    placed[indices] = values
    return placed


def mounting(axes: Sequence[str]) -> FloatArray:
    """The matrix that turns a sensor's rows into forward, left, up, from e.g. `x, -y, -z`."""
    matrix = np.zeros((3, 3))
    for column, axis in enumerate(axes):
        matrix["xyz".index(axis[-1]), column] = -1 if axis.startswith("-") else 1
    return matrix


def first_restart(raw: RawCapture, ends: IntArray, steps_s: FloatArray) -> int | None:
    """The first sample after a jump that the time between two arrivals cannot explain."""
    if not len(raw.host_s):
        return None
    chunk = np.searchsorted(raw.offsets + raw.lengths, ends).clip(max=len(raw.host_s) - 1)
    waited_s = np.diff(raw.host_s[chunk])
    jumps = np.flatnonzero((steps_s < -1.0) | (steps_s > waited_s + _SLACK_S))
    return int(jumps[0]) + 1 if len(jumps) else None
