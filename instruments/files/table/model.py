"""A table that has been read."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from dsp.signals import FloatArray, IntArray
from instruments.base.errors import InputError
from instruments.files.table.stamps import StampStyle


@dataclass
class Column:
    header: str
    stamp: StampStyle | None = None  # set where the cells are clock times
    decimal: str | None = None
    problem: str = ""  # the first unreadable cell; an error only if the column is used
    values: FloatArray = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True)
class TextTable:
    path: Path
    columns: tuple[Column, ...]
    lines: IntArray  # the line of each row, from 1
    preamble: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def headers(self) -> list[str]:
        return [column.header for column in self.columns]

    def numbers(self, index: int) -> FloatArray:
        """A column's values, NaN where one is missing. Clock times come as seconds."""
        if self.columns[index].problem:
            raise InputError(f"{self.path}, {self.columns[index].problem}")
        return self.columns[index].values
