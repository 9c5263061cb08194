"""The marker: a burst of pulses that every device sees before and after a scenario.

Stored captures are aligned against this pattern, so it is part of the capture format.
"""

import numpy as np

from dsp.signals import FloatArray

LEAD_S = 4.0  # recorded before t = 0 and after the end; each lead holds one burst
EDGE_S = 0.06  # smooth edges let a radar time the burst far more finely than its frame period

# Uneven gaps, so that no shifted copy of the burst looks like the burst.
_RISES_MS = np.array([250, 470, 810, 1060, 1280, 1590, 1870, 2100, 2460, 2700, 2990, 3220, 3540])
_WIDTHS_MS = np.array([110, 190, 110, 100, 170, 120, 110, 230, 120, 150, 100, 180, 140])
# Steps of 10/13 ms spread the 13 edges evenly over a sample period of 10, 5, 2 or 1 ms. Like a
# vernier, a sampled line then times the burst to a thirteenth of its period.
_VERNIER_MS = np.arange(13) * 10 / 13

RISES_S: FloatArray = (_RISES_MS + _VERNIER_MS) / 1000  # half-level times, from a lead's start
FALLS_S: FloatArray = RISES_S + _WIDTHS_MS / 1000

_EDGES_S = np.column_stack([RISES_S, FALLS_S]).ravel()
_CORNERS_S = np.column_stack([_EDGES_S - EDGE_S / 2, _EDGES_S + EDGE_S / 2]).ravel()
_CORNER_LEVELS = np.tile([0.0, 1.0, 1.0, 0.0], len(RISES_S))


def burst_level(times_s: FloatArray) -> FloatArray:
    """One burst, 0..1, at times counted from the start of its lead."""
    ramps = np.interp(times_s, _CORNERS_S, _CORNER_LEVELS)
    return np.asarray(0.5 - 0.5 * np.cos(np.pi * ramps), dtype=np.float64)


def lead_starts_s(duration_s: float) -> tuple[float, float]:
    """When the lead-in and the lead-out begin, in scenario time."""
    return -LEAD_S, duration_s


def marker_level(times_s: FloatArray, duration_s: float) -> FloatArray:
    """The marker channel, 0..1, at scenario times."""
    before_s, after_s = lead_starts_s(duration_s)
    return burst_level(times_s - before_s) + burst_level(times_s - after_s)
