"""Exports of Vieyra's Physics Toolbox app, which leave out their units."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

from dsp.signals import Recording
from instruments.base.reading import Format, ReadOptions
from instruments.files.labels import AXES
from instruments.files.table import read_table
from instruments.files.table.streams import table_recording

_HEADER = re.compile(r"\btime\W+(g.?Fx\W|ax\W[^\n]{,80}\W(aT|atotal|wx)\b)", re.I)
_UNITS = {"time": "s"} | dict.fromkeys(AXES, "m/s²")


def read_physics_toolbox(path: Path, options: ReadOptions) -> Recording:
    """Read a Physics Toolbox export of g-force or linear acceleration.

    Args:
        path: The file.
        options: What the user says about it, where the file leaves something open.

    Raises:
        InputError: The file is damaged, or needs an option that was not given.
    """
    table = read_table(path, options)
    columns = tuple(
        replace(column, unit=column.label.unit or _UNITS.get(column.label.role or "", ""))
        for column in table.columns
    )
    return table_recording(replace(table, columns=columns), options)


FORMAT = Format("physics-toolbox", lambda head: head.begins_with(_HEADER), read_physics_toolbox)
