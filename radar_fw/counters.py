"""Places frames in time by a 32-bit counter that no checksum protects."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dsp.signals import IntArray

_MODULUS = 2**32
_SLACK = 2  # by which repeats and swaps move a counter against its neighbours
_MAX_STEP_BACK = 8
_MAX_GAP = 16  # unless all gaps together stay within `_GAP_BUDGET`
_GAP_BUDGET = 200_000


@dataclass(frozen=True)
class Timeline:
    kept: IntArray  # which of the packets are believed, in order of time
    frames: IntArray  # the frame of each of those, counted from 0
    restarts: IntArray  # frames at which the counter began afresh, after a time unknown

    @property
    def length(self) -> int:
        return int(self.frames[-1]) + 1 if len(self.frames) else 0


def timeline(counters: IntArray) -> Timeline:
    """Leaves out repeats and counters that their neighbours contradict. A wrap is no restart."""
    if not len(counters):
        return Timeline(counters, counters, counters)
    position = np.arange(len(counters))
    centre = np.sort(counters)[len(counters) // 2]
    counters = (counters - centre + _MODULUS // 2) % _MODULUS - _MODULUS // 2
    believed = position
    if len(counters) >= 5:  # losses only add to this lead, and a median keeps steps as they are
        lead = counters - position
        around = np.lib.stride_tricks.sliding_window_view(np.pad(lead, 2, "reflect"), 5)
        agrees = np.abs(lead - np.median(around, axis=1)) <= _SLACK
        believed = position[agrees] if agrees.any() else position

    steps = np.diff(counters[believed])
    broken = steps < -_MAX_STEP_BACK
    while steps[~broken & (steps > _MAX_GAP)].sum() > _GAP_BUDGET:
        broken |= steps > max(_MAX_GAP, steps[~broken].max() // 2)
    frames = np.append(0, np.cumsum(np.where(broken, 1, steps)))
    frames -= frames.min()
    unique, first = np.unique(frames, return_index=True)
    return Timeline(believed[first], unique, frames[1:][broken])
