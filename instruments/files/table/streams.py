"""Turns the columns of a table into streams."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from dsp.signals import IntArray, Recording
from instruments.base.errors import InputError
from instruments.base.reading import Format, ReadOptions, choose_block, option
from instruments.files.channels import RATE_KINDS
from instruments.files.series import NO_SIGNAL, Series, beat_stream, series_streams, with_roles
from instruments.files.table.model import Column, TextTable
from instruments.files.table.reader import read_table
from instruments.files.table.timing import (
    RowTimes,
    counted_times,
    is_counter,
    is_epoch,
    row_times,
)

_DATA_SET = re.compile(r"(data ?set|run|latest) ?\d*\s*:", re.I)  # as Vernier's programs name them


def read_csv(path: Path, options: ReadOptions) -> Recording:
    return table_recording(read_table(path, options), options)


def table_recording(
    table: TextTable, options: ReadOptions, rate_hz: float | None = None
) -> Recording:
    """Build a table's streams.

    Args:
        table: The table.
        options: What the user says about the file.
        rate_hz: The rate of the rows, where the text around the table states it.

    Raises:
        InputError: The table is damaged, or needs an option that was not given.
    """
    notes = list(table.notes)
    roles = _roles(table, options, notes)
    table = _one_block(table, roles, options, notes)
    series, stamped_beats, started_at = [], [], None
    for group in _one_data_set(table, _clock_groups(table, roles), options, notes):
        timing = _timing(table, group, options, rate_hz, notes)
        started_at = started_at or (timing.started_at if timing else None)
        rows = _timed_rows(table, timing, notes)
        times_s = timing.times_s[rows] if timing else None
        for index, role in group.items():
            column = table.columns[index]
            name = column.header or f"column {index + 1}"
            if role == "beats" and (column.stamp or is_epoch(table.numbers(index))):
                stated = replace(options, time_unit=options.time_unit or options.unit)
                beats = row_times(table, [index], stated, notes)
                started_at = started_at or beats.started_at
                stamped_beats.append(beat_stream(name, beats.times_s[np.isfinite(beats.times_s)]))
            elif role != "time":
                values = table.numbers(index)[rows]
                each = Series(name, role, values, column.label.unit, times_s, rate_hz)
                series.append(_with_further(each, column, table.lines[rows]))
    if stamped_beats and all(each.role in NO_SIGNAL for each in series):
        series = []
    streams = (*series_streams(table.path, series, options, notes), *stamped_beats)
    if not streams:
        hint = f"if its times are those of beats, give {option('columns.beats', '1')}"
        raise InputError(f"{table.path}: holds no whole signal; {notes[-1] if notes else hint}")
    return Recording("csv", streams, tuple(notes), started_at)


def _with_further(series: Series, column: Column, lines: IntArray) -> Series:
    """Give each further interval of a cell a place of its own, with the time of its row."""
    if not column.further:
        return series
    further = np.array(column.further)
    further = further[np.isin(further[:, 0], lines)]
    rows, times_s = np.searchsorted(lines, further[:, 0]), series.times_s
    return replace(
        series,
        values=np.insert(series.values, rows + 1, further[:, 1]),
        times_s=None if times_s is None else np.insert(times_s, rows + 1, times_s[rows]),
    )


def _roles(table: TextTable, options: ReadOptions, notes: list[str]) -> dict[int, str | None]:
    """The role of each column worth reading."""
    stated = [Series(c.header, _stated_role(c), c.values) for c in table.columns]
    title = next((line for line in table.preamble if line.strip()), "")
    settled = with_roles(table.path, stated, options, notes, " ".join(title.split()))
    usable = {}
    for index, column in enumerate(table.columns):
        role = settled[index].role
        is_unused = role in (None, "other")
        if is_unused and (column.problem or column.stamp or stated[index].role == "time"):
            continue
        if role != "time" and not column.problem and np.isnan(column.values).all():
            if not is_unused and role != "marker":
                notes.append(f"column {column.header!r} has no values")
            if role not in RATE_KINDS:
                continue
        usable[index] = role
    if not usable:
        problem = next((column.problem for column in table.columns if column.problem), "no values")
        raise InputError(f"{table.path}, {problem}")
    return usable


def _stated_role(column: Column) -> str | None:
    role = column.label.role
    if column.stamp and role != "beats":
        return "time"
    if role == "marker" and column.problem:  # the names of events
        return "other"
    if not role and (column.problem or np.isnan(column.values).all() or is_counter(column)):
        return "other"
    return role


def _one_block(
    table: TextTable, roles: dict[int, str | None], options: ReadOptions, notes: list[str]
) -> TextTable:
    """Blocks under repeated headers are one recording for as long as their time runs on."""
    clock = next((table.columns[i].values for i, role in roles.items() if role == "time"), None)
    starts = [row for row in table.block_starts if clock is None or clock[row] < clock[row - 1]]
    if not starts:
        return table
    parts = [slice(*pair) for pair in itertools.pairwise([0, *starts, len(table.lines)])]
    sizes = [part.stop - part.start for part in parts]
    return table.rows(parts[choose_block(table.path, sizes, options, notes)])


def _clock_groups(table: TextTable, roles: dict[int, str | None]) -> list[dict[int, str | None]]:
    """Split the columns where the table repeats its time column for each signal or data set."""
    groups: list[dict[int, str | None]] = [{}]
    for index, role in roles.items():
        earlier = list(groups[-1].values())
        if role == "time" and earlier[:1] == ["time"] and earlier[-1] != "time":
            first, other = table.columns[next(iter(groups[-1]))], table.columns[index]
            alike = re.sub(r"[\d\W]", "", first.header) == re.sub(r"[\d\W]", "", other.header)
            own_rows = np.any(np.isnan(first.values) != np.isnan(other.values))
            has_signal = any(roles[i] not in (*NO_SIGNAL, "time") for i in roles if i > index)
            if has_signal and (alike or own_rows) and not np.isnan(other.values).all():
                groups.append({})
        groups[-1][index] = role
    return groups


def _one_data_set(
    table: TextTable, groups: list[dict[int, str | None]], options: ReadOptions, notes: list[str]
) -> list[dict[int, str | None]]:
    """Data sets side by side were recorded one after another, so each is a block."""
    firsts = [table.columns[next(iter(group))] for group in groups]
    names = {match[0] for column in firsts if (match := _DATA_SET.match(column.header))}
    if len(groups) < 2 or len(names) < len(groups) or (options.columns and not options.block):
        return groups
    sizes = [int(np.isfinite(column.values).sum()) for column in firsts]
    return [groups[choose_block(table.path, sizes, options, notes)]]


def _timing(
    table: TextTable,
    roles: dict[int, str | None],
    options: ReadOptions,
    rate_hz: float | None,
    notes: list[str],
) -> RowTimes | None:
    signals: Sequence[str | None] = list(roles.values())
    if clocks := [index for index, role in roles.items() if role == "time"]:
        return row_times(table, clocks, options, notes, signals)
    rate_hz = rate_hz or options.rate_hz
    counters = [table.columns[i] for i, role in roles.items() if role == "other"]
    counter = next(filter(is_counter, counters), None)
    if counter and rate_hz and "time" not in options.columns and not {"rr", "beats"} & {*signals}:
        return counted_times(counter.values, rate_hz)
    return None


def _timed_rows(table: TextTable, timing: RowTimes | None, notes: list[str]) -> slice | np.ndarray:
    if timing is None or (timed := np.isfinite(timing.times_s)).all():
        return slice(None)
    line = table.lines[np.argmin(timed)]
    notes.append(f"left out {np.sum(~timed):,} rows with NaN or no time, the first on line {line}")
    return timed


FORMAT = Format("csv", lambda head: head.text is not None, read_csv)
