"""The time grid on which the twin steps, and tables that make signals cheap to sample."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from dsp.signals import FloatArray
from rig.life.curves import between_rows

GRID_HZ = 1000.0


class Tabulated:
    """Evaluates a costly function of time some seconds ahead, and interpolates."""

    def __init__(self, function: Callable[[FloatArray], FloatArray]) -> None:
        self._function = function
        self._first = 0
        self._rows = np.empty((0, 0))

    def __call__(self, times_s: FloatArray) -> FloatArray:
        if not len(times_s):
            return self._function(times_s)
        position = times_s * GRID_HZ
        low, high = position.min(), position.max()
        if low < self._first or high > self._first + len(self._rows) - 1:
            self._first = int(low - 0.3 * GRID_HZ)
            self._rows = self._function(np.arange(self._first, int(high + 3 * GRID_HZ)) / GRID_HZ)
        return between_rows(self._rows, position - self._first)


class SampleBuffer:
    """The last seconds of signals on the grid, whose row `n` is the time `n / GRID_HZ`."""

    _KEPT = 4500

    def __init__(self, last_row: int, channels: int) -> None:
        self._rows = np.zeros((3 * self._KEPT, channels))
        self._count = self._KEPT
        self._first = last_row + 1 - self._count

    def append(self, rows: FloatArray) -> None:
        if self._count + len(rows) > len(self._rows):
            kept = self._rows[self._count - self._KEPT : self._count]
            self._rows = np.concatenate(
                [kept, np.empty((2 * self._KEPT + len(rows), kept.shape[1]))]
            )
            self._first += self._count - self._KEPT
            self._count = self._KEPT
        self._rows[self._count : self._count + len(rows)] = rows
        self._count += len(rows)

    def __call__(self, times_s: FloatArray) -> FloatArray:
        return between_rows(self._rows[: self._count], times_s * GRID_HZ - self._first)
