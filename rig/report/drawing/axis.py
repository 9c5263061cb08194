"""An axis: its range, its ticks, and where a value falls on it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dsp.signals import FloatArray

_MAX_DECADES = 8


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    start_px: float
    end_px: float
    log: bool = False

    def place(self, values: ArrayLike) -> FloatArray:
        """Pixels, held within the axis; NaN for what cannot be shown."""
        given = np.atleast_1d(np.asarray(values, dtype=np.float64))
        given = np.where(np.isfinite(given), given, np.nan)
        low, high = self.low, self.high
        if self.log:
            given = np.log10(np.where(given > 0, given, np.nan))
            low, high = math.log10(low), math.log10(high)
        share = np.clip((given - low) / (high - low), 0, 1)
        return self.start_px + share * (self.end_px - self.start_px)

    def ticks(self, spacing_px: float) -> list[tuple[float, str]]:
        """Round values about `spacing_px` apart, with their labels."""
        max_ticks = max(2.0, abs(self.end_px - self.start_px) / spacing_px)
        if self.log:
            first, last = math.floor(math.log10(self.low)), math.ceil(math.log10(self.high))
            decades = math.log10(self.high / self.low)
            factors = (1, 2, 5) if 2.5 * decades <= max_ticks else (1,)
            powers = range(first, last + 1, max(1, round(decades / max_ticks)))
            values = [factor * 10.0**power for power in powers for factor in factors]
        else:
            rough = (self.high - self.low) / max_ticks
            unit = 10.0 ** math.floor(math.log10(rough))
            step = unit * next(factor for factor in (1, 2, 5, 10) if factor * unit >= rough * 0.999)
            counts = range(math.floor(self.low / step), math.ceil(self.high / step) + 1)
            values = [count * step for count in counts]
        return [(v, f"{v:.6g}".replace("-", "−")) for v in values if self.low <= v <= self.high]


def data_range(arrays: list[ArrayLike], log: bool, padding: float) -> tuple[float, float]:
    """A range that holds every finite value, and is never empty."""
    values = np.concatenate([np.empty(0), *(np.asarray(a, np.float64).ravel() for a in arrays)])
    values = values[np.isfinite(values)]
    if log:
        values = np.log10(values[values > 0])
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    if log:
        low = max(low, high - _MAX_DECADES)
    margin = padding * (high - low)
    if high - low <= 1e-9 * max(abs(low), abs(high)):
        margin = 0.05 * abs(high) or 1.0
    low, high = low - margin, high + margin
    return (10**low, 10**high) if log else (low, high)
