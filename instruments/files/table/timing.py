"""The time of each row of a table."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from dsp.signals import FloatArray
from instruments.base.errors import InputError
from instruments.base.reading import ReadOptions, option
from instruments.files.arrival import usual_step
from instruments.files.labels import AXES, RADAR_ROLES, SECONDS_PER, unit_named, words
from instruments.files.series import MAX_ELAPSED_S, UNIX_TIMES_S
from instruments.files.table.model import Column, TextTable
from instruments.files.table.stamps import to_datetime

_DAY_S = 86_400.0
_MAX_DISORDER_S = 0.05  # a phone may log neighbouring samples in the wrong order
_MAX_INTERVAL_DISORDER_S = 2.0  # intervals keep their own time, and the stamps only place them
_DECIMAL_UNITS = ("s", "ms", "us", "ns")
# The slowest that each signal is usually sampled. A thousand times faster is the next unit.
_MIN_RATES_HZ = {"ecg": 25.0, "respiration": 1.5} | dict.fromkeys((*AXES, *RADAR_ROLES), 4.0)
_COUNTER = re.compile(
    r"|unnamed 0|(.* )?(n ?seq|seq|sequence|index|idx|counter|count|ticks?)"
    r"|(samples?|packet|frame)( (number|no|num|id))?"
)


@dataclass(frozen=True)
class RowTimes:
    times_s: FloatArray  # NaN for a row without one
    started_at: datetime | None


def row_times(
    table: TextTable,
    candidates: Sequence[int],
    options: ReadOptions,
    notes: list[str],
    roles: Sequence[str | None] = (),
) -> RowTimes:
    """Read the best of the time columns: a device's own counter before a clock.

    Args:
        table: The table.
        candidates: The indices of its time columns.
        options: `time_unit` and `rate_hz` are used.
        notes: Gains a note where the unit was taken from the values.
        roles: What the rows hold, which bounds their rate.

    Raises:
        InputError: The unit is unknown, or time runs backwards.
    """
    columns = table.columns

    def rank(index: int) -> tuple[bool, int]:
        is_empty = not columns[index].problem and bool(np.isnan(columns[index].values).all())
        if columns[index].stamp:
            return is_empty, 1
        return is_empty, 0 if columns[index].label.unit in SECONDS_PER else 2

    best = min(candidates, key=rank)
    column, values = columns[best], table.numbers(best)
    if np.isnan(values).all():
        raise InputError(f"{table.path}: the time column {column.header!r} is empty")
    first = int(np.argmax(np.isfinite(values)))
    started_at = None
    if column.stamp:
        times_s = _past_midnight(values) if column.stamp == "clock" else values
        started_at = to_datetime(times_s[first], column.stamp)
        rebase = times_s[first] >= 3600  # 00:00:01 is time elapsed; 14:03:20 is the time of day
    else:
        values = unwrapped(values, min_bits=16)
        unit_s, is_uptime = _seconds_per_count(table, column, values, options, roles, notes)
        times_s = values * unit_s
        rebase = is_uptime or abs(times_s[first]) > MAX_ELAPSED_S
        if UNIX_TIMES_S[0] < times_s[first] < UNIX_TIMES_S[1]:
            started_at = to_datetime(times_s[first], "utc")
        for other in (columns[index] for index in candidates):
            if other.stamp in ("local", "utc") and not other.problem:
                started_at, rebase = to_datetime(other.values[first], other.stamp), True
    if rebase:
        times_s = times_s - times_s[first]
    only_intervals = "rr" in roles and not any(role in _MIN_RATES_HZ for role in roles)
    limit_s = _MAX_INTERVAL_DISORDER_S if only_intervals else _MAX_DISORDER_S
    return RowTimes(_rising(table, column, times_s, limit_s, notes), started_at)


def is_epoch(values: FloatArray) -> bool:
    """Whether these times count from some epoch rather than from the recording's start."""
    return bool(np.any(values[:1] > UNIX_TIMES_S[0]))


def is_counter(column: Column) -> bool:
    """Whether a column is named as a counter, and counts."""
    if column.is_complex or not _COUNTER.fullmatch(words(column.header)):
        return False
    steps = np.diff(column.values[: 2**16])
    if not len(steps) or not np.isfinite(steps).all():
        return False
    usual = np.median(steps)
    is_sample = words(column.header).startswith("sample")  # it may number the samples of beats
    tolerance = 0 if usual < 10 else 1
    is_steady = np.mean(np.abs(steps - usual) <= tolerance) > 0.7
    return bool(usual > 0 and is_steady and not (is_sample and usual > 1))


def counted_times(counter: FloatArray, rate_hz: float) -> RowTimes | None:
    """Times from a counter of samples or ticks, whose usual step is one sample.

    Returns:
        The times, so that skipped counts are gaps; None if the counter does not keep rising.
    """
    counts = unwrapped(counter, min_bits=4)
    steps = np.diff(counts)
    if not len(steps) or not (steps > 0).all():
        return None
    samples = np.maximum(1, np.rint(steps / np.median(steps)))
    return RowTimes(np.r_[0, np.cumsum(samples)] / rate_hz, None)


def unwrapped(counts: FloatArray, min_bits: int) -> FloatArray:
    """Undo the overflows of a binary counter of at least `min_bits`."""
    steps = np.diff(counts)
    falls = steps < 0
    if not falls.any() or not 1 <= (largest := np.nanmax(counts)) < 2**53 or np.any(counts % 1 > 0):
        return counts
    modulus = 2.0 ** np.ceil(np.log2(largest + 1))
    overflows = falls & (steps + modulus <= 10 * np.nanmedian(np.abs(steps)))
    if modulus < 2**min_bits:
        return counts
    return np.asarray(counts + modulus * np.r_[0, np.cumsum(overflows)])


def _rising(
    table: TextTable, column: Column, times_s: FloatArray, limit_s: float, notes: list[str]
) -> FloatArray:
    """Times that never fall. A few rows may be early by up to the limit."""
    latest_s = np.fmax.accumulate(times_s)
    behind_s = latest_s - times_s
    early = behind_s > 0
    if not early.any():
        return times_s
    is_rare = early.sum() <= 0.05 * len(times_s)
    at = int(np.argmax(behind_s > limit_s if is_rare else early))
    if behind_s[at] > 0:
        raise InputError(
            f"{table.path}, line {table.lines[at]}: time runs backwards by {behind_s[at]:.6g} s "
            f"in column {column.header!r}; sort the rows by time, or split the file there if it "
            "holds two recordings"
        )
    notes.append(
        f"time runs backwards by up to {np.nanmax(behind_s):.3g} s on {early.sum():,} rows, the "
        f"first on line {table.lines[np.argmax(early)]}; their order was kept"
    )
    return np.where(early, latest_s, times_s)


def _seconds_per_count(
    table: TextTable,
    column: Column,
    values: FloatArray,
    options: ReadOptions,
    roles: Sequence[str | None],
    notes: list[str],
) -> tuple[float, bool]:
    """The unit of a time column, and whether it counts from when a device was switched on."""
    values = values[np.isfinite(values)]
    unit = unit_named(options.time_unit or "") or column.label.unit
    if unit in SECONDS_PER:
        return SECONDS_PER[unit], False
    length = float(np.ptp(values))
    step = usual_step(values)
    min_hz = max((_MIN_RATES_HZ.get(role or "", 0.0) for role in roles), default=0.0)
    fitting = next((u for u in _DECIMAL_UNITS if step * SECONDS_PER[u] * min_hz <= 1), "s")
    low, high = UNIX_TIMES_S
    unix = next((u for u in _DECIMAL_UNITS if low < values[0] * SECONDS_PER[u] < high), None)
    if unix and step * SECONDS_PER[unix] * min_hz <= 10:
        return SECONDS_PER[unix], False
    if options.rate_hz and len(values) > 1:
        # A known rate settles the unit, which may also be one sample or a clock's tick.
        length_s = (len(values) - 1) / options.rate_hz
        for unit_s in (1 / options.rate_hz, *SECONDS_PER.values()):
            slack_s = 0.1 * length_s + (unit_s if unit_s <= 1 else 0)
            if abs(length * unit_s - length_s) <= slack_s:
                return unit_s, values[0] > low
        if step and is_counter(column):
            return 1 / (options.rate_hz * step), True
    if step and min_hz and (unix or (values[0] > low and fitting == "ns")):
        notes.append(
            f"{column.header!r} is a device's own count, and was read in {fitting}, which gives "
            f"{1 / (step * SECONDS_PER[fitting]):.4g} Hz; if wrongly, give "
            f"{option('time_unit', 'UNIT')}"
        )
        return SECONDS_PER[fitting], True
    gives = f" for {1 / (step * SECONDS_PER[fitting]):.4g} rows a second" if step else ""
    raise InputError(
        f"{table.path}: column {column.header!r} does not state its unit of time; give "
        f"{option('time_unit', fitting)}{gives}, or another of min, s, ms, us and ns. If it "
        "counts samples or ticks, give columns.time=none and the rate"
    )


def _past_midnight(seconds: FloatArray) -> FloatArray:
    known = np.isfinite(seconds)
    days = np.zeros(len(seconds))
    days[known] = np.cumsum(np.diff(seconds[known], prepend=0) < -0.9 * _DAY_S)
    return seconds + days * _DAY_S
