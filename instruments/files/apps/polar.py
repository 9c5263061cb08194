"""Exports of Polar Flow and of the Polar Sensor Logger app."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from dsp.signals import Recording
from instruments.base.reading import Format, ReadOptions
from instruments.files.table import read_table
from instruments.files.table.streams import read_csv, table_recording

_FLOW_HEADER = re.compile(r"start.?time.{,1000}\btime\W+hr\W*bpm", re.I | re.S)
_LOGGER_HEADER = re.compile(r"phone.?timestamp", re.I)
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
    "polar-sensor-logger", lambda head: head.begins_with(_LOGGER_HEADER), read_csv
)
