"""A table that has been read."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from dsp.signals import FloatArray, IntArray
from instruments.base.errors import InputError
from instruments.files.labels import Label, read_label
from instruments.files.table.stamps import StampStyle


@dataclass
class Column:
    header: str
    stamp: StampStyle | None = None  # set where the cells are clock times
    whole_ms: bool = False  # the stamps' last field counts milliseconds, whatever its width
    decimal: str | None = None
    is_complex: bool = False
    unit: str = ""  # where the file states it apart from the header
    problem: str = ""  # the first unreadable cell; an error only if the column is used
    values: FloatArray = field(default_factory=lambda: np.empty(0))
    # Where a cell lists several intervals: the line and value of each but the first.
    further: list[tuple[int, float]] = field(default_factory=list)

    @property
    def label(self) -> Label:
        return read_label(self.header, self.unit)


@dataclass(frozen=True)
class TextTable:
    path: Path
    columns: tuple[Column, ...]
    lines: IntArray  # the line of each row, from 1
    preamble: tuple[str, ...]
    notes: tuple[str, ...]
    block_starts: tuple[int, ...] = ()  # the rows that follow a repeat of the header

    @property
    def headers(self) -> list[str]:
        return [column.header for column in self.columns]

    def rows(self, part: slice) -> TextTable:
        """The same table with only these rows."""
        columns = tuple(replace(column, values=column.values[part]) for column in self.columns)
        return replace(self, columns=columns, lines=self.lines[part], block_starts=())

    def numbers(self, index: int) -> FloatArray:
        """A column's values, NaN where one is missing. Clock times come as seconds."""
        if self.columns[index].problem:
            raise InputError(f"{self.path}, {self.columns[index].problem}")
        return self.columns[index].values
