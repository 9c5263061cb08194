"""Recovers when samples were taken from stamps that say when they arrived.

A device samples on an even clock, and its samples reach the logger late and in bursts. The
earliest arrivals lie on a straight line, which steps up only where samples were lost.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dsp.signals import FloatArray, IntArray

_BURST_STEP = 0.25  # of the mean step: rows closer than this arrived together
_MIN_BURST_SHARE = 0.2
_MIN_CATCH_UP_ROWS = 4
_MIN_STRETCH_S = 2.0  # each stretch of rows gives its one earliest arrival
_MIN_STRETCHES = 4
_MAX_CATCH_UP_STRETCHES = 15
_MIN_LOSS_S = 0.05  # a smaller lasting delay cannot be told from jitter
_MAX_ROUNDING_S = 0.02


def sampling_times(stamps_s: FloatArray) -> FloatArray | None:
    """The time of each sample; None unless the stamps show bursts around an even clock."""
    steps_s = np.diff(stamps_s)
    period_s = usual_step(stamps_s)
    if not _has_bursts(steps_s < _BURST_STEP * period_s) or not np.any(stamps_s % 1):
        return None  # whole seconds are rounded down, so they are early rather than late
    stretch_s = max(_MIN_STRETCH_S, 4 * float(np.percentile(steps_s[steps_s > 0], 90)))
    size = max(8, round(min(stretch_s / period_s, len(stamps_s))))
    if len(stamps_s) < _MIN_STRETCHES * size:
        return None
    for _ in range(2):  # the first period is rough
        rows = _earliest_rows(stamps_s, period_s, size)
        period_s = float(np.median(np.diff(stamps_s[rows]) / np.diff(rows)))
    if not period_s > 0:
        return None
    changes_s = np.diff(stamps_s[rows] - rows * period_s)
    jitter_s = max(_MIN_LOSS_S, 2 * period_s, 6 * float(np.median(np.abs(changes_s))))
    rows = _not_overtaken(rows, stamps_s[rows] - rows * period_s, jitter_s)
    delays_s = stamps_s - period_s * np.arange(len(stamps_s))
    longest_s = float(np.max(delays_s - np.minimum.accumulate(delays_s[::-1])[::-1]))
    if delays_s[-1] - delays_s[rows[-1]] > longest_s + jitter_s:  # a loss just before the end
        rows = np.append(rows, len(stamps_s) - 1)
    lost = np.diff(stamps_s[rows] - rows * period_s) > jitter_s
    if 2 * lost.sum() >= len(lost):
        return None
    period_s = float(np.diff(stamps_s[rows])[~lost].sum() / np.diff(rows)[~lost].sum())
    times_s = _lines_through(stamps_s, rows, lost, period_s, jitter_s)
    if abs(times_s[0] - stamps_s[0]) <= _MAX_ROUNDING_S:
        times_s += stamps_s[0] - times_s[0]
    is_causal = np.max(times_s - stamps_s) <= 3 * jitter_s
    return times_s if is_causal and (np.diff(times_s) > 0).all() else None


def usual_step(times: FloatArray) -> float:
    """The step from row to row, whatever the gaps and the rows that share a stamp."""
    stride = max(1, min(1024, len(times) // 8))
    steps = np.diff(times[::stride]) / stride
    return max(0.0, float(np.median(steps))) if len(steps) else 0.0


def _has_bursts(together: np.ndarray) -> bool:
    if len(together) < _MIN_CATCH_UP_ROWS:
        return False
    catches_up = sliding_window_view(together, _MIN_CATCH_UP_ROWS).all(axis=1).any()
    return bool(catches_up or together.mean() > _MIN_BURST_SHARE)


def _earliest_rows(stamps_s: FloatArray, period_s: float, size: int) -> IntArray:
    """In each stretch of `size` rows, the row with the least delay."""
    count = len(stamps_s) // size
    delays_s = stamps_s[: count * size] - period_s * np.arange(count * size)
    rows: IntArray = size * np.arange(count) + delays_s.reshape(count, size).argmin(axis=1)
    return rows


def _not_overtaken(rows: IntArray, delays_s: FloatArray, jitter_s: float) -> IntArray:
    """Leave out the rows of a long stall, whose delay later rows make up."""
    padded = np.r_[delays_s, np.full(_MAX_CATCH_UP_STRETCHES, np.inf)]
    soon_s = sliding_window_view(padded, _MAX_CATCH_UP_STRETCHES + 1).min(axis=1)
    kept: IntArray = rows[delays_s <= soon_s + jitter_s]
    return kept


def _lines_through(
    stamps_s: FloatArray, rows: IntArray, lost: np.ndarray, period_s: float, jitter_s: float
) -> FloatArray:
    """Even times for each run of rows between losses. A clock that wanders is followed."""
    cuts = [0]
    for before, after in zip(rows[:-1][lost], rows[1:][lost], strict=True):
        cuts.append(before + 1 + int(np.argmax(np.diff(stamps_s[before : after + 1]))))
    times_s = period_s * np.arange(len(stamps_s), dtype=np.float64)
    runs = np.split(rows, np.flatnonzero(lost) + 1)
    for first, stop, anchors in zip(cuts, [*cuts[1:], len(stamps_s)], runs, strict=True):
        delays_s = stamps_s[anchors] - period_s * anchors
        if np.ptp(delays_s) <= 2 * jitter_s:
            times_s[first:stop] += np.median(delays_s)
        else:
            times_s[first:stop] += np.interp(np.arange(first, stop), anchors, delays_s)
    return times_s
