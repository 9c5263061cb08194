"""Counts lost reports by a rolling counter."""

from dataclasses import dataclass

import numpy as np

from dsp.signals import FloatArray

_MAX_REPEATS = 5  # a link may double a frame; more repeats in a row mean a stuck sender


@dataclass(frozen=True)
class CounterCheck:
    """How many reports are missing, and when the counter stopped advancing, if it did."""

    lost: int
    stuck_at_s: float | None


def check_counter(
    times_s: FloatArray, counts: FloatArray, modulus: int, cycle_s: float | None
) -> CounterCheck:
    """Follow a counter that rises by 1 with each report.

    Args:
        times_s: When each report came.
        counts: The counter in each.
        modulus: How many values it takes before it wraps.
        cycle_s: The time between reports, if known. It tells a long loss from a short one, and
            both from reports that changed places.
    """
    steps = np.diff(counts) % modulus
    if cycle_s:
        wraps = np.rint((np.diff(times_s) / cycle_s - steps) / modulus)
        wraps[(wraps < 0) & (steps < modulus - 2)] = 0
        steps = np.where(steps == 1, steps, steps + modulus * wraps)
    advanced = np.flatnonzero(np.r_[True, steps != 0, True])
    stuck = np.flatnonzero(np.diff(advanced) > _MAX_REPEATS)
    return CounterCheck(
        lost=max(0, int(np.sum(steps[steps != 0] - 1))),
        stuck_at_s=float(times_s[advanced[stuck[0]]]) if len(stuck) else None,
    )
