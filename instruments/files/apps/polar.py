"""Exports of Polar Flow and of the Polar Sensor Logger app, and Polar's older `.hrm` files."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from dsp.signals import Recording
from instruments.base.errors import InputError
from instruments.base.reading import Format, ReadOptions
from instruments.base.text import read_text
from instruments.files.apps.headed import read_rows
from instruments.files.labels import words
from instruments.files.table import read_table
from instruments.files.table.streams import table_recording

_FLOW_HEADER = re.compile(r"start.?time.{,1000}\btime\W+hr\W*bpm", re.I | re.S)
_LOGGER_HEADER = re.compile(r"phone.?(data.?rx.?)?timestamp", re.I)
_HRM_HEADER = re.compile(r"\A\W*\[Params\].*Interval=", re.I | re.S)
_HRM_START = re.compile(r"Date=(\d{8}).*?StartTime=(\d\d?:\d\d:\d\d)", re.I | re.S)
_HRM_INTERVALS = 238  # as the Interval, it means that the rows are beat-to-beat intervals
_MAX_HRM_BYTES = 2**24
_START = re.compile(r"(\d{1,4})[-.](\d\d?)[-.](\d{1,4})\W+(\d\d?):(\d\d):(\d\d)")


def read_flow(path: Path, options: ReadOptions) -> Recording:
    """Read a Polar Flow export.

    Args:
        path: The file.
        options: What the user says about it, where the file leaves something open.

    Raises:
        InputError: The file is damaged, or needs an option that was not given.
    """
    table = read_table(path, options)
    return replace(table_recording(table, options), started_at=_session_start(table.preamble))


def read_sensor_logger(path: Path, options: ReadOptions) -> Recording:
    """Read a Polar Sensor Logger file, without the pulse intervals that the sensor rejected.

    Args:
        path: The file.
        options: What the user says about it, where the file leaves something open.

    Raises:
        InputError: The file is damaged, or needs an option that was not given.
    """
    table = read_table(path, options)
    blocker = next((c.values == 1 for c in table.columns if words(c.header) == "blocker"), None)
    if blocker is not None and blocker.any():
        columns = tuple(
            replace(c, values=np.where(blocker, np.nan, c.values)) if c.label.role == "rr" else c
            for c in table.columns
        )
        note = f"left out {blocker.sum():,} intervals that the sensor marks as blocked by movement"
        table = replace(table, columns=columns, notes=(*table.notes, note))
    return table_recording(table, options)


def read_hrm(path: Path, options: ReadOptions) -> Recording:
    """Read the intervals or heart rates of a `.hrm` file.

    Args:
        path: The file.
        options: What the user says about it, where the file leaves something open.

    Raises:
        InputError: The file is damaged.
    """
    text = read_text(path, _MAX_HRM_BYTES)
    interval = re.search(r"^\W?Interval=(\d{1,3})\b", text, re.M | re.I)
    section = re.search(r"\[HRData\].*\n([^\[]*)", text, re.I)
    if not interval or not section or not int(interval[1]):
        raise InputError(f"{path}: lacks its Interval or its [HRData]; export it again")
    table = read_rows(
        path, [section[1].split("\n")], text.count("\n", 0, section.start(1)), options
    )
    is_intervals = int(interval[1]) == _HRM_INTERVALS
    name, unit = ("RR", "ms") if is_intervals else ("HR", "bpm")
    table = replace(table, columns=(replace(table.columns[0], header=name, unit=unit),))
    recording = table_recording(table, options, None if is_intervals else 1 / int(interval[1]))
    start = _HRM_START.search(text[:4096])
    try:
        started_at = start and datetime.strptime(" ".join(start.groups()), "%Y%m%d %H:%M:%S")
    except ValueError:
        started_at = None
    return replace(recording, started_at=started_at)


def _session_start(summary: Sequence[str]) -> datetime | None:
    """Local time. Flow writes the day first, or ISO; a date with slashes could be either way."""
    match = _START.search("\n".join(summary))
    if not match:
        return None
    first, month, last, hour, minute, second = map(int, match.groups())
    year, day = max(first, last), min(first, last)
    try:
        return datetime(year, month, day, hour, minute, second) if year > 1999 else None
    except ValueError:
        return None


FLOW = Format("polar-flow", lambda head: head.begins_with(_FLOW_HEADER), read_flow)
SENSOR_LOGGER = Format(
    "polar-sensor-logger", lambda head: head.begins_with(_LOGGER_HEADER), read_sensor_logger
)
HRM = Format("polar-hrm", lambda head: head.begins_with(_HRM_HEADER), read_hrm)
