"""Puts time-stamped samples on an even grid. Gaps stay gaps."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dsp.signals import FloatArray, IntArray, Waveform
from instruments.base.errors import InputError
from instruments.base.reading import check_size, checked_rate
from instruments.files.arrival import sampling_times

_STAMP_TOLERANCE_S = 0.002  # samples this close to an even grid are taken as they are
_MAX_UNNAMED_DELAY_S = 0.02
MAX_EMPTY_SLOTS = 2**22  # beyond ten per sample: over an hour at 1 kHz


@dataclass(frozen=True)
class Grid:
    """Where a file's samples lie on an even time axis."""

    rate_hz: float
    start_s: float = 0.0
    slots: IntArray | None = None  # each sample's place, where some places stay empty
    positions: FloatArray | None = None  # or each place's fractional sample; NaN in a gap
    notes: tuple[str, ...] = ()

    def waveform(self, values: FloatArray, unit: str = "") -> Waveform:
        if self.slots is not None:
            placed = np.full(int(self.slots[-1]) + 1, np.nan, np.result_type(values, np.float64))
            placed[self.slots] = values
            values = placed
        elif self.positions is not None:
            values = _interpolate(values, self.positions)
        return Waveform(values, self.rate_hz, self.start_s, unit)


def fit_grid(path: Path, times_s: FloatArray, nominal_hz: float | None = None) -> Grid:
    """The grid of times that never fall. They may be rounded, repeated, jittery or broken."""
    steps = np.diff(times_s)
    if not np.any(steps > 0):
        if nominal_hz is None:
            raise InputError(f"{path}: time never advances, so the rows give no sample rate")
        return Grid(checked_rate(path, nominal_hz), float(times_s[0]))
    notes = []
    repeated = np.mean(steps == 0) > 0.01
    resolution_s = float(np.median(steps[steps > 0]))
    if repeated and nominal_hz and _departure_s(times_s, None, 1 / nominal_hz) <= resolution_s:
        return Grid(checked_rate(path, nominal_hz), float(times_s[0]))
    if (sampled_s := sampling_times(times_s)) is not None:
        if (delay_s := float(np.max(times_s - sampled_s))) > _MAX_UNNAMED_DELAY_S:
            notes.append(
                f"the rows were stamped on arrival, up to {delay_s:.2f} s late, so the samples "
                "were put on an even clock"
            )
        times_s = sampled_s
    elif repeated:
        times_s = _spread_repeats(times_s, resolution_s)
    steps = np.diff(times_s)

    low, usual, high = np.percentile(steps, [5, 50, 95], method="nearest")
    steady = high - low < 0.5 * usual
    is_gap = steps > (1.6 * usual if steady else max(3 * usual, 2 * high))
    period_s = float(np.mean(steps[~is_gap]))
    checked_rate(path, 1 / period_s)
    # A late stamp leaves a long step too, but the next ones make up for it.
    for index in np.flatnonzero(is_gap).tolist():
        first, last = max(index - 3, 0), min(index + 4, len(steps))
        is_gap[index] = times_s[last] - times_s[first] > (last - first + 0.5) * period_s
    period_s = float(np.mean(steps[~is_gap]))

    slots = None
    if is_gap.any():
        empty = float(np.sum(steps[is_gap])) / period_s
        longest = int(np.argmax(steps))
        if empty > MAX_EMPTY_SLOTS + 10 * len(times_s):
            raise InputError(
                f"{path}: time jumps by {steps[longest]:g} s after {times_s[longest]:g} s, which "
                "is beyond the limit for a gap; correct that time or split the file there"
            )
        check_size(path, empty + len(times_s))
        strides = np.where(is_gap, np.rint(steps / period_s), 1).astype(np.int64)
        slots = np.concatenate([[0], np.cumsum(strides)])
    count = len(times_s) if slots is None else int(slots[-1]) + 1
    period_s = _tidy_period(float(times_s[-1] - times_s[0]) / (count - 1), count)
    start_s = float(times_s[0])
    if _departure_s(times_s, slots, period_s) <= max(period_s / 2, _STAMP_TOLERANCE_S):
        return Grid(1 / period_s, start_s, slots, notes=tuple(notes))

    notes.append(f"the times are uneven, so the samples were resampled at {1 / period_s:.5g} Hz")
    positions = np.interp(start_s + period_s * np.arange(count), times_s, np.arange(len(times_s)))
    before = np.minimum(positions.astype(np.int64), len(steps) - 1)
    positions[is_gap[before] & (positions > before)] = np.nan
    return Grid(1 / period_s, start_s, positions=positions, notes=tuple(notes))


def _departure_s(times_s: FloatArray, slots: IntArray | None, period_s: float) -> float:
    places = np.arange(len(times_s)) if slots is None else slots
    return float(np.max(np.abs(times_s - times_s[0] - period_s * places)))


def _tidy_period(period_s: float, count: int) -> float:
    """Prefer a whole number of hertz where the stamps' rounding cannot tell the difference."""
    whole_hz = round(1 / period_s)
    drift_s = abs(1 / whole_hz - period_s) * count if whole_hz else np.inf
    return 1 / whole_hz if drift_s < min(0.0006, period_s / 2) else period_s


def _spread_repeats(times_s: FloatArray, resolution_s: float) -> FloatArray:
    """Give rows that share a stamp their own times, as when stamps hold whole seconds."""
    starts = np.flatnonzero(np.diff(times_s, prepend=-np.inf) > 0)
    sizes = np.diff(starts, append=len(times_s))
    lengths_s = np.diff(times_s[starts])
    whole = lengths_s < 2.5 * resolution_s
    inner = whole & (np.arange(len(whole)) > 0 if whole[1:].any() else True)
    period_s = lengths_s[inner].sum() / sizes[:-1][inner].sum()
    periods_s = np.append(np.where(inner, lengths_s / sizes[:-1], period_s), period_s)
    first_s = times_s[starts]
    if whole[0]:  # the file may begin part of the way through its first stamp
        first_s[0] = first_s[1] - sizes[0] * period_s
    within = np.arange(len(times_s)) - np.repeat(starts, sizes)
    spread = np.repeat(first_s, sizes) + within * np.repeat(periods_s, sizes)
    return np.maximum.accumulate(spread)


def _interpolate(values: FloatArray, positions: FloatArray) -> FloatArray:
    """Cubic (Catmull-Rom), since straight lines would damp vibration near half the rate."""
    known = np.nan_to_num(positions)
    index = known.astype(np.int64)
    part = np.where(np.isnan(positions), np.nan, known - index)
    a, b, c, d = (values[np.clip(index + k, 0, len(values) - 1)] for k in (-1, 0, 1, 2))
    cubic = 3 * (b - c) + d - a
    between = b + part / 2 * (c - a + part * (2 * a - 5 * b + 4 * c - d + part * cubic))
    return np.where(part == 0, b, between)  # a sample beside a gap keeps its value
