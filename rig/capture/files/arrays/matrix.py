"""The format of plain tables, of which one with many columns and no names is a radar's frames."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from dsp.signals import Recording
from instruments.base.reading import ReadOptions
from instruments.files.labels import words
from instruments.files.table import read_table
from instruments.files.table import streams as tables
from instruments.files.table.model import Column
from instruments.files.table.timing import row_times
from radar_fw.files.arrays.variables import Variable
from rig.capture.files.arrays.recording import MAX_CHANNELS, array_recording


def _read_table(path: Path, options: ReadOptions) -> Recording:
    table = read_table(path, options)
    first, notes = table.columns[0], list(table.notes)
    is_timed = first.label.role == "time" and not any(c.is_complex for c in table.columns)
    is_numbered = first.label.role is None and _only_rises(first)
    if (matrix := _as_matrix(table.columns[is_timed or is_numbered :], options)) is None:
        return tables.table_recording(table, options)
    if is_numbered:
        notes.append("the first column only rises, so it is no range bin, and was left out")
    name = "the table" if len(matrix) > 1 else "the array"  # one row may list intervals
    variables = {name: Variable(matrix.shape, lambda: matrix, np.iscomplexobj(matrix))}
    if is_timed:
        times_s = row_times(table, [0], options, notes, ["iq"]).times_s
        variables["time_s"] = Variable(times_s.shape, lambda: times_s)
        options = replace(options, time_unit=None, frame_axis=0)
    recording = array_recording(path, variables, options)
    return replace(recording, warnings=(*notes, *recording.warnings))


def _only_rises(column: Column) -> bool:
    return not column.is_complex and len(column.values) > 2 and all(np.diff(column.values) > 0)


def _as_matrix(columns: Sequence[Column], options: ReadOptions) -> np.ndarray | None:
    if not columns or options.columns or options.kind or any(c.stamp or c.problem for c in columns):
        return None
    if not all(
        re.fullmatch(r"((column|(range )?bin|sample|col) ?)?\d+", words(c.header)) for c in columns
    ):
        return None
    if len(columns) <= MAX_CHANNELS and not all(column.is_complex for column in columns):
        return None
    return np.column_stack([column.values for column in columns])


TABLE = replace(tables.FORMAT, read=_read_table)
