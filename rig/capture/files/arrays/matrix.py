"""The format of plain tables, of which one with many columns and no names is a radar's frames."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from dsp.signals import Recording
from instruments.base.reading import ReadOptions
from instruments.files.labels import words
from instruments.files.table import TextTable, read_table
from instruments.files.table import streams as tables
from radar_fw.files.arrays.variables import Variable
from rig.capture.files.arrays.recording import MAX_CHANNELS, array_recording


def _read_table(path: Path, options: ReadOptions) -> Recording:
    table = read_table(path, options)
    if (matrix := _as_matrix(table, options)) is None:
        return tables.table_recording(table, options)
    variables = {"the table": Variable(matrix.shape, lambda: matrix, np.iscomplexobj(matrix))}
    recording = array_recording(path, variables, options)
    return replace(recording, warnings=(*table.notes, *recording.warnings))


def _as_matrix(table: TextTable, options: ReadOptions) -> np.ndarray | None:
    columns = table.columns
    if options.columns or options.kind or any(c.stamp or c.problem for c in columns):
        return None
    if not all(re.fullmatch(r"((column|bin|sample|col) ?)?\d+", words(c.header)) for c in columns):
        return None
    if len(columns) <= MAX_CHANNELS and not all(column.is_complex for column in columns):
        return None
    return np.column_stack([column.values for column in columns])


TABLE = replace(tables.FORMAT, read=_read_table)
