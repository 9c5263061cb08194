"""Turns the columns of a table into streams."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from dsp.signals import FloatArray, Readings, Recording, Stream
from instruments.base.errors import InputError
from instruments.base.reading import Format, ReadOptions, checked_rate, option
from instruments.files.channels import RATE_KINDS, Channel, assign_roles, rate_stream, to_streams
from instruments.files.labels import read_label
from instruments.files.sampling import Grid, fit_grid
from instruments.files.table.model import TextTable
from instruments.files.table.reader import read_table
from instruments.files.table.timing import RowTimes, interval_unit_s, row_times

_BEAT_INTERVAL_S = (0.15, 3.0)  # 400 to 20 a minute: outside it the unit is wrong
_DROPOUT_S = 2.0


def read_csv(path: Path, options: ReadOptions) -> Recording:
    return table_recording(read_table(path, options), options)


def table_recording(table: TextTable, options: ReadOptions) -> Recording:
    notes = list(table.notes)
    roles = _roles(table, options, notes)
    clocks = [index for index, role in roles.items() if role == "time"]
    timing = row_times(table, clocks, options) if clocks else None
    started_at = timing.started_at if timing else None
    events, sampled = [], {}
    for index, role in roles.items():
        name = table.headers[index]
        if role == "beats":
            beats = row_times(
                table, [index], replace(options, time_unit=options.time_unit or options.unit)
            )
            started_at = started_at or beats.started_at
            events.append(_beats(table, index, beats.times_s, notes))
        elif role == "rr":
            events.append(
                _beats(table, index, _sum_intervals(table, index, timing, options, notes), notes)
            )
        elif role in RATE_KINDS and timing:
            timed = np.isfinite(timing.times_s)
            events.append(
                rate_stream(name, role, timing.times_s[timed], table.numbers(index)[timed])
            )
        elif role != "time":
            sampled[index] = role
    if events and not any(role not in (None, "other", "marker") for role in sampled.values()):
        sampled = {}  # notes beside beats or rates are no signals
    streams = _sampled_streams(table, sampled, timing, options, notes) if sampled else []
    if not streams and not events:
        hint = f"if its times are those of beats, give {option('columns.beats', '1')}"
        raise InputError(f"{table.path}: holds no whole signal; {notes[-1] if notes else hint}")
    return Recording("csv", (*streams, *events), tuple(notes), started_at)


def _roles(table: TextTable, options: ReadOptions, notes: list[str]) -> dict[int, str | None]:
    """The role of each column worth reading."""
    columns = table.columns
    stated = [read_label(column.header).role for column in columns]
    for index, column in enumerate(columns):
        if column.stamp and stated[index] != "beats":
            stated[index] = "time"
        elif not stated[index] and (column.problem or np.isnan(column.values).all()):
            stated[index] = "other"
    roles = assign_roles(table.path, table.headers, options, notes, stated)
    usable = {}
    for index, (column, role) in enumerate(zip(columns, roles, strict=True)):
        if role in (None, "other") and (column.problem or column.stamp or stated[index] == "time"):
            continue
        if role != "time" and not column.problem and np.isnan(column.values).all():
            if role not in (None, "other"):
                notes.append(f"column {column.header!r} has no values")
            if role not in RATE_KINDS:
                continue
        usable[index] = role
    if not usable:
        problem = next((column.problem for column in columns if column.problem), "no values")
        raise InputError(f"{table.path}, {problem}")
    return usable


def _sampled_streams(
    table: TextTable,
    roles: dict[int, str | None],
    timing: RowTimes | None,
    options: ReadOptions,
    notes: list[str],
) -> list[Stream]:
    rows: slice | np.ndarray = slice(None)
    if timing is None:
        grid = Grid(checked_rate(table.path, options.rate_hz))
    else:
        timed = np.isfinite(timing.times_s)
        if not timed.all():
            rows = timed
            line = table.lines[np.argmin(timed)]
            notes.append(
                f"left out {np.sum(~timed):,} rows with NaN or no time, the first on line {line}"
            )
        grid = fit_grid(table.path, timing.times_s[rows], options.rate_hz)
        if options.rate_hz and abs(grid.rate_hz / options.rate_hz - 1) > 0.02:
            notes.append(
                f"the time column gives {grid.rate_hz:.5g} Hz and was used, not the stated "
                f"{options.rate_hz:g} Hz; to ignore it, give {option('columns.time', 'none')}"
            )
    notes.extend(grid.notes)
    channels = []
    for index, role in roles.items():
        name = table.headers[index] or f"column {index + 1}"
        waveform = grid.waveform(table.numbers(index)[rows], read_label(name).unit)
        channels.append(Channel(name, role, waveform))
    return to_streams(table.path, channels, options, notes)


def _beats(table: TextTable, index: int, times_s: FloatArray, notes: list[str]) -> Stream:
    name = table.headers[index]
    known = np.isfinite(times_s)
    if not known[: len(known) - int(np.argmax(known[::-1]))].all():
        notes.append(f"{name}: some beat times are missing (NaN or empty)")
    times_s = np.unique(times_s[known])
    usual_s = float(np.median(np.diff(times_s))) if len(times_s) > 1 else 1.0
    if not _BEAT_INTERVAL_S[0] <= usual_s <= _BEAT_INTERVAL_S[1]:
        raise InputError(
            f"{table.path}: column {name!r} puts beats {usual_s:.3g} s apart, which no heart "
            f"does; check its decimal mark, or give its unit with {option('unit', 'ms')}"
        )
    return Stream(name, "beats", Readings(times_s, np.ones(len(times_s))))


def _sum_intervals(
    table: TextTable, index: int, timing: RowTimes | None, options: ReadOptions, notes: list[str]
) -> FloatArray:
    """Beat times from beat-to-beat intervals. Stamps only place each unbroken run of them."""
    intervals_s = table.numbers(index) * interval_unit_s(table, index, options.unit, "unit")
    known = intervals_s > 0
    if timing is None:
        if not known.all():
            raise InputError(
                f"{table.path}, line {table.lines[np.argmin(known)]}: an interval is missing (NaN, "
                "empty or zero), so later beats have no time; add times, or cut the file there"
            )
        return np.concatenate([[0.0], np.cumsum(intervals_s)])
    known &= np.isfinite(timing.times_s)
    if not known.all():
        notes.append(f"left out {np.sum(~known):,} intervals that are missing (NaN, empty or zero)")
    follows_gap = np.diff(np.flatnonzero(known), prepend=-1) > 1
    stamps_s, intervals_s = timing.times_s[known], intervals_s[known]
    if not len(stamps_s):
        return stamps_s
    steps_s = np.diff(stamps_s)
    # Polar Sensor Logger stamps the start of an interval; most programs stamp its end.
    if np.abs(steps_s - intervals_s[1:]).sum() < np.abs(steps_s - intervals_s[:-1]).sum():
        stamps_s = stamps_s - intervals_s
    beats_s, dropouts = [float(stamps_s[0])], 0
    for stamp_s, interval_s, gap in np.c_[stamps_s, intervals_s, follows_gap].tolist():
        if stamp_s - beats_s[-1] > (_BEAT_INTERVAL_S[0] if gap else _DROPOUT_S):
            dropouts += not gap
            beats_s.append(stamp_s)
        beats_s.append(beats_s[-1] + interval_s)
    if dropouts:
        notes.append(f"the logger dropped out {dropouts} times; its stamps place the later beats")
    return np.array(beats_s)


FORMAT = Format("csv", lambda head: head.text is not None, read_csv)
