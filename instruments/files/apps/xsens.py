"""Text exports of Xsens' MT Manager and of the Xsens DOT app."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from dsp.signals import FloatArray, Recording
from instruments.base.reading import Format, ReadOptions, checked_rate
from instruments.files.labels import AXES, STANDARD_GRAVITY_M_S2, words
from instruments.files.table import read_table
from instruments.files.table.model import Column, TextTable
from instruments.files.table.streams import table_recording
from instruments.files.table.timing import unwrapped

_HEADER = re.compile(r"Sample.?Time.?Fine|\A\W{,3}//.*Counter\W[^\n]{,400}Acc.X", re.I | re.S)
_RATE = re.compile(r"(?:update|output|sample).?rate\W+(\d{1,5}(?:[.,]\d+)?)\s*Hz", re.I)
_MTI_TICKS_PER_S, _DOT_TICKS_PER_S = 1e4, 1e6
_MIN_DOT_STEP = 2500  # ticks: 400 Hz on a DOT, and 4 Hz on an MTi
_CALENDAR = re.compile(r"(utc )?(year|month|day|hour|minute|second|nano|valid)|sample time coarse")
_UTC_FIELDS_S = {"utc hour": 3600.0, "utc minute": 60.0, "utc second": 1.0, "utc nano": 1e-9}
_DAY_S = 86_400
# What stands in where Acc_X, Acc_Y and Acc_Z were not exported, the best first.
_STAND_INS = (("acc hr x", "acc hr y", "acc hr z"), ("free acc e", "free acc n", "free acc u"))


def read_xsens(path: Path, options: ReadOptions) -> Recording:
    """Read an Xsens text export, timed by SampleTimeFine, or else by its counter and rate or UTC.

    Args:
        path: The file.
        options: What the user says about it, where the file leaves something open.

    Raises:
        InputError: The file is damaged, or needs an option that was not given.
    """
    table = read_table(path, options)
    stated = _RATE.search("\n".join(table.preamble).replace("\xa0", " "))
    rate_hz = checked_rate(path, float(stated[1].replace(",", "."))) if stated else None
    columns = []
    for column in table.columns:
        name = words(column.header)
        if name.replace(" ", "") == "sampletimefine":
            columns.append(_in_seconds(column, rate_hz))
        elif _CALENDAR.fullmatch(name):
            columns.append(_blank(column))
        elif name in _STAND_INS[0]:  # HR is "high rate", and no heart rate
            columns.append(replace(column, header=f"high_rate_{name[-1]}"))
        else:
            columns.append(column)
    if not rate_hz and not any(column.label.role == "time" for column in columns):
        columns += _utc_times(table)
    table = _with_acceleration(table, columns)
    return table_recording(table, options, rate_hz)


def _with_acceleration(original: TextTable, columns: list[Column]) -> TextTable:
    """The table of these columns, with its acceleration named and in m/s²."""
    names, notes = [words(header) for header in original.headers], original.notes
    filled = {i for i, column in enumerate(columns) if np.isfinite(column.values).any()}
    axes = [i for i in sorted(filled) if columns[i].label.role in AXES]
    for stand_in in _STAND_INS:
        if not axes and all(name in names and names.index(name) in filled for name in stand_in):
            axes = [names.index(name) for name in stand_in]
            notes += (f"{', '.join(original.headers[i] for i in axes)} were read as x, y and z",)
            for index, axis in zip(axes, AXES, strict=True):
                columns[index] = replace(columns[index], header=f"Acc_{axis}")
    for index in axes:
        columns[index] = replace(columns[index], unit=columns[index].label.unit or "m/s²")
    table = replace(original, columns=tuple(columns), notes=notes)
    # A DOT's first row may hold zeros, which beside gravity would be a shock of 1 g.
    if axes and len(table.lines) > 2:
        first, second = np.abs([columns[i].values[:2] for i in axes]).max(axis=0)
        if first == 0 and second > STANDARD_GRAVITY_M_S2 / 2:
            note = f"line {table.lines[0]} holds zeros instead of a sample, and was left out"
            return replace(table.rows(slice(1, None)), notes=(*notes, note))
    return table


def _utc_times(table: TextTable) -> list[Column]:
    """A column of times from the UTC fields, if they are there and run."""
    fields = {words(column.header): column.values for column in table.columns}
    if not fields.keys() >= _UTC_FIELDS_S.keys():
        return []
    of_day_s: FloatArray = np.sum([fields[name] * s for name, s in _UTC_FIELDS_S.items()], axis=0)
    if not np.isfinite(of_day_s).all() or not np.ptp(of_day_s):
        return []
    of_day_s = np.unwrap(of_day_s, period=_DAY_S)
    return [Column("time", values=of_day_s - of_day_s[0], unit="s")]


def _blank(column: Column) -> Column:
    """An empty column in its place, so that the others keep their numbers."""
    return Column("", values=np.full(len(column.values), np.nan))


def _in_seconds(column: Column, rate_hz: float | None) -> Column:
    ticks = unwrapped(column.values, min_bits=32)
    known = ticks[np.isfinite(ticks)]
    if column.problem:
        return column
    if len(known) < 2 or not np.ptp(known):
        return _blank(column)
    step = float(np.median(np.diff(known)))
    is_dot = step * rate_hz > 10 * _MTI_TICKS_PER_S if rate_hz else step >= _MIN_DOT_STEP
    ticks_per_s = _DOT_TICKS_PER_S if is_dot else _MTI_TICKS_PER_S
    return replace(column, header="time", values=(ticks - known[0]) / ticks_per_s, unit="s")


FORMAT = Format("xsens-text", lambda head: head.begins_with(_HEADER), read_xsens)
