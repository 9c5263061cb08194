"""Exports of the phyphox app: a table, with `meta/time.csv` beside it."""

from __future__ import annotations

import re
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from dsp.signals import Recording
from instruments.base.reading import Format, Head, ReadOptions
from instruments.base.text import read_text
from instruments.files.table.streams import read_csv

_HEADER = re.compile(r"Time \(s\)\W+(Linear )?Acceleration x \(m/s\^2\)", re.I)
_START = re.compile(r"START.{,100}?(\d{4}-\d\d-\d\d [\d:.]+) UTC([-+]\d\d:\d\d)")
_TABLES = (
    "Raw Data.csv",
    "Accelerometer.csv",
    "Linear Acceleration.csv",
    "Linear Accelerometer.csv",
)


def read_phyphox(path: Path, options: ReadOptions) -> Recording:
    """Read a phyphox export.

    Args:
        path: The file.
        options: What the user says about it, where the file leaves something open.

    Raises:
        InputError: The file is damaged, or needs an option that was not given.
    """
    table, *times = _files(path)
    recording = read_csv(table, options)
    starts = _START.findall(read_text(times[0])) if times else []
    if len(starts) > 1:
        note = (
            "the experiment was paused, and its time leaves the pauses out; use one part at a time"
        )
        recording = replace(recording, warnings=(*recording.warnings, note))
    try:
        return replace(recording, started_at=datetime.fromisoformat("".join(starts[0])))
    except (IndexError, ValueError):
        return recording


def _files(path: Path) -> list[Path]:
    """The table and, if it is there, the file of start times. Empty for a folder of no table."""
    tables = (
        [path / name for name in _TABLES if (path / name).is_file()] if path.is_dir() else [path]
    )
    times = [table.parent / "meta" / "time.csv" for table in tables[:1]]
    return tables[:1] + [each for each in times if each.is_file()]


def _matches(head: Head) -> bool:
    return bool(_files(head.path)) if head.path.is_dir() else head.begins_with(_HEADER)


FORMAT = Format("phyphox", _matches, read_phyphox, lambda path, _: _files(path))
