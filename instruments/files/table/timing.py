"""The time of each row of a table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from dsp.signals import FloatArray
from instruments.base.errors import InputError
from instruments.base.reading import ReadOptions, option
from instruments.files.labels import SECONDS_PER, read_label, unit_named
from instruments.files.table.model import TextTable
from instruments.files.table.stamps import to_datetime

_DAY_S = 86_400.0
_UNIX_TIMES_S = (1e9, 4e9)  # 2001 to 2096
_MAX_ELAPSED_S = 1e8  # a larger time counts from some epoch, not from the recording's start


@dataclass(frozen=True)
class RowTimes:
    times_s: FloatArray  # NaN for a row without one
    started_at: datetime | None


def row_times(table: TextTable, candidates: Sequence[int], options: ReadOptions) -> RowTimes:
    """Read the best of the time columns: a device's own counter before a clock."""
    columns = table.columns

    def rank(index: int) -> int:
        if columns[index].stamp:
            return 1
        return 0 if read_label(columns[index].header).unit in SECONDS_PER else 2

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
        times_s = values * _seconds_per_count(table, best, options)
        rebase = abs(times_s[first]) > _MAX_ELAPSED_S
        if _UNIX_TIMES_S[0] < times_s[first] < _UNIX_TIMES_S[1]:
            started_at = to_datetime(times_s[first], "utc")
        for other in (columns[index] for index in candidates):
            if other.stamp in ("local", "utc") and not other.problem:
                started_at, rebase = to_datetime(other.values[first], other.stamp), True
    if rebase:
        times_s = times_s - times_s[first]
    check_rising(table, best, times_s)
    return RowTimes(times_s, started_at)


def check_rising(table: TextTable, index: int, times_s: FloatArray) -> None:
    known = np.flatnonzero(np.isfinite(times_s))
    steps = np.diff(times_s[known])
    if np.any(steps < 0):
        at = int(np.argmax(steps < 0))
        raise InputError(
            f"{table.path}, line {table.lines[known[at + 1]]}: time runs backwards by "
            f"{-steps[at]:.6g} s in column {table.headers[index]!r}; sort the rows by time, or "
            "split the file there if it holds two recordings"
        )


def interval_unit_s(table: TextTable, index: int, stated: str | None, key: str) -> float:
    """Seconds per count of a column of times or intervals."""
    header = table.headers[index]
    unit = unit_named(stated or "") or read_label(header).unit
    if unit not in SECONDS_PER:
        raise InputError(
            f"{table.path}: column {header!r} does not state its unit of time; "
            f"give {option(key, 's')} or {key}=ms"
        )
    return SECONDS_PER[unit]


def _seconds_per_count(table: TextTable, index: int, options: ReadOptions) -> float:
    if not options.time_unit and read_label(table.headers[index]).unit not in SECONDS_PER:
        values = table.numbers(index)
        values = values[np.isfinite(values)]
        for unit_s in (1.0, 1e-3, 1e-6, 1e-9):
            if _UNIX_TIMES_S[0] < values[0] * unit_s < _UNIX_TIMES_S[1]:
                return unit_s
        if options.rate_hz and len(values) > 1:
            # A known rate settles the unit, which may also be one sample.
            length_s = (len(values) - 1) / options.rate_hz
            for unit_s in (1 / options.rate_hz, *SECONDS_PER.values()):
                if abs((values[-1] - values[0]) * unit_s - length_s) <= 0.1 * length_s + unit_s * (
                    unit_s <= 1
                ):
                    return unit_s
    return interval_unit_s(table, index, options.time_unit, "time_unit")


def _past_midnight(seconds: FloatArray) -> FloatArray:
    known = np.isfinite(seconds)
    days = np.zeros(len(seconds))
    days[known] = np.cumsum(np.diff(seconds[known], prepend=0) < -0.9 * _DAY_S)
    return seconds + days * _DAY_S
