"""Text exports of Xsens' MT Manager and of the Xsens DOT app."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from dsp.signals import Recording
from instruments.base.reading import Format, ReadOptions, checked_rate
from instruments.files.labels import AXES, words
from instruments.files.table import read_table
from instruments.files.table.model import Column
from instruments.files.table.streams import table_recording
from instruments.files.table.timing import unwrapped

_HEADER = re.compile(r"Sample.?Time.?Fine|\A\W{,3}//.*Counter\W[^\n]{,400}Acc.X", re.I | re.S)
_RATE = re.compile(r"(?:update|output|sample).?rate\W+(\d{1,5}(?:[.,]\d+)?)\s*Hz", re.I)
_MTI_TICKS_PER_S, _DOT_TICKS_PER_S = 1e4, 1e6
_MIN_DOT_STEP = 2500  # ticks: 400 Hz on a DOT, and 4 Hz on an MTi
_CALENDAR = re.compile(r"(utc )?(year|month|day|hour|minute|second|nano|valid)|sample time coarse")


def read_xsens(path: Path, options: ReadOptions) -> Recording:
    """Read an Xsens text export, timed by SampleTimeFine, or else by its counter and rate.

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
        elif column.label.role in AXES:
            columns.append(replace(column, unit=column.label.unit or "m/s²"))
        else:
            columns.append(column)
    return table_recording(replace(table, columns=tuple(columns)), options, rate_hz)


def _blank(column: Column) -> Column:
    """An empty column in its place, so that the others keep their numbers."""
    return Column("", values=np.full(len(column.values), np.nan))


def _in_seconds(column: Column, rate_hz: float | None) -> Column:
    ticks = unwrapped(column.values, min_bits=32)
    known = ticks[np.isfinite(ticks)]
    if column.problem:
        return column
    if len(known) < 2:
        return _blank(column)
    step = float(np.median(np.diff(known)))
    is_dot = step * rate_hz > 10 * _MTI_TICKS_PER_S if rate_hz else step >= _MIN_DOT_STEP
    ticks_per_s = _DOT_TICKS_PER_S if is_dot else _MTI_TICKS_PER_S
    return replace(column, header="time", values=(ticks - known[0]) / ticks_per_s, unit="s")


FORMAT = Format("xsens-text", lambda head: head.begins_with(_HEADER), read_xsens)
