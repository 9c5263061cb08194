"""Turns the lines below a header into numbers."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dsp.signals import FloatArray, IntArray
from instruments.base.errors import InputError
from instruments.base.reading import check_size, option
from instruments.files.labels import read_label, words
from instruments.files.table import layout as layouts
from instruments.files.table.model import Column, TextTable
from instruments.files.table.numbers import (
    CellError,
    decimal_mark,
    is_complex,
    is_missing,
    listed_intervals,
    may_be_thousands,
    parse_complex,
    parse_number,
)
from instruments.files.table.stamps import (
    counts_whole_ms,
    parse_plain_stamps,
    parse_stamp,
    stamp_style,
)

_COMPLEX_PROBE_ROWS = 10
_SENSOR_COLUMN = re.compile(r"sensor( ?(type|name|id))?|type")
_MOTION_SENSOR = re.compile(r"acc|gyr|mag|grav|rot", re.I)


class RowParser:
    def __init__(
        self,
        path: Path,
        layout: layouts.Layout,
        sample: Sequence[str],
        decimal: str | None,
        skipped: int,
    ) -> None:
        self._path, self._layout = path, layout
        self._next_line = skipped + layout.first_row + 1
        self._blocks: list[FloatArray] = []
        self._lines: list[IntArray] = []
        self._notes: list[str] = []
        self._heading_lines: list[int] = []
        self._short_line = 0
        self._rows = 0
        rows = layouts.split_rows(sample, layout.separator)
        # Some loggers end a row after its last filled cell, so a short row may be whole.
        self._min_width = min(
            (len(row) for row in rows[:-1] if len(row) > 1 and layouts.is_value(row[0])),
            default=len(layout.headers),
        )
        samples = [
            _without_lists(header, [row[i] for row in rows if i < len(row)])
            for i, header in enumerate(layout.headers)
        ]
        proven = decimal or decimal_mark(itertools.chain.from_iterable(samples))
        self._columns = []
        for header, cells in zip(layout.headers, samples, strict=True):
            _check_one_sensor(path, header, cells)
            self._columns.append(self._describe(header, cells, decimal, proven))
        self._ends_in_intervals = bool(self._columns) and self._columns[-1].label.role == "rr"

    def _describe(
        self, header: str, cells: Sequence[str], stated: str | None, elsewhere: str | None
    ) -> Column:
        values = [cell for cell in cells if layouts.is_value(cell)]
        if values and (style := stamp_style(values[0])):
            return Column(header, stamp=style, whole_ms=counts_whole_ms(values))
        if any(map(is_complex, values[:_COMPLEX_PROBE_ROWS])):
            return Column(header, is_complex=True)
        decimal = stated or decimal_mark(values) or elsewhere
        if decimal is None and (cell := may_be_thousands(values)):
            remedy = f"give {option('decimal', 'comma')} or decimal=point"
            why = f"in {cell!r} the point may mark decimals or thousands"
            return Column(header, problem=f"column {header!r}: {why}; {remedy}")
        if decimal is None and values and all(cell.count(",") == 1 for cell in values):
            decimal = ","
            self._notes.append(
                f"the comma in {values[0].strip()!r} was read as a decimal mark; "
                f"if it marks thousands, give {option('decimal', 'point')}"
            )
        return Column(header, decimal=decimal)

    def add(self, lines: list[str]) -> None:
        numbers = np.arange(self._next_line, self._next_line + len(lines))
        self._next_line += len(lines)
        values = self._parse_plain(lines)
        if values is None:
            values, numbers = self._parse_any(lines, numbers)
        self._rows += len(values)
        check_size(self._path, self._rows * len(self._columns))
        self._blocks.append(values)
        self._lines.append(numbers)

    def finish(self) -> TextTable:
        lines = np.concatenate(self._lines)
        rows = len(lines)
        if rows and lines[-1] == self._short_line:
            rows -= 1
            self._notes.append(f"line {self._short_line} is cut off, and was left out")
        if not rows:
            raise InputError(f"{self._path}: has a header but no rows of data; export it again")
        for index, column in enumerate(self._columns):
            column.values = np.concatenate([block[:, index] for block in self._blocks])[:rows]
            if not column.is_complex:
                column.values = column.values.real
            column.values[np.isinf(column.values)] = np.nan
        preamble, notes = self._layout.preamble, tuple(self._notes)
        starts = np.unique(np.searchsorted(lines, self._heading_lines)).tolist()
        block_starts = tuple(start for start in starts if 0 < start < rows)
        columns = tuple(self._columns)
        return TextTable(self._path, columns, lines[:rows], preamble, notes, block_starts)

    def _parse_plain(self, lines: list[str]) -> FloatArray | None:
        """The fast way, for a block that holds nothing but a number in every cell."""
        separator = self._layout.separator
        if any(column.stamp for column in self._columns) or not (lines and lines[0].strip()):
            return None
        if any(column.decimal == "," for column in self._columns):
            if separator == "," or any("." in line for line in lines):
                return None
            if not all(column.decimal == "," for column in self._columns):
                return None
            lines = [line.replace(",", ".") for line in lines]
        if lines[0].endswith(separator):
            lines = [line.removesuffix(separator) for line in lines]
        delimiter = None if separator == layouts.SPACES else separator
        try:
            values = np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2)
        except ValueError:
            return None
        return values if values.shape == (len(lines), len(self._columns)) else None

    def _parse_any(self, lines: list[str], numbers: IntArray) -> tuple[FloatArray, IntArray]:
        width = len(self._columns)
        rows: list[list[str]] = []
        kept: list[int] = []
        previous_width = 0
        split = layouts.split_rows(lines, self._layout.separator)
        for line, row, number in zip(lines, split, numbers.tolist(), strict=True):
            if line in self._layout.heading and line.strip():
                self._heading_lines.append(number)
                continue
            if not line[:1].isdigit() and self._is_aside(line, row):
                continue
            if len(row) > width and self._ends_in_intervals:
                listed = " ".join(row[width - 1 :])
                row = [*row[: width - 1], listed] if listed_intervals(listed) else row
            if len(row) > width and any(map(layouts.is_value, filter(None, row[width:]))):
                raise InputError(
                    f"{self._path}, line {number}: {len(row)} fields under {width} headers. If "
                    "commas mark both decimals and fields, the row is ambiguous: export it with "
                    "decimal points or with semicolons. Otherwise give each column a header"
                )
            if len(row) < min(width, previous_width, self._min_width):
                self._short_line = number
            previous_width = len(row)
            rows.append(row if len(row) == width else (row + [""] * width)[:width])
            kept.append(number)
        has_complex = any(column.is_complex for column in self._columns)
        values = np.full((len(rows), width), np.nan, complex if has_complex else float)
        for index, cells in enumerate(zip(*rows, strict=True)):
            if not self._columns[index].problem:
                values[:, index] = _parse_column(self._columns[index], cells, kept)
        return values, np.array(kept, dtype=np.int64)

    def _is_aside(self, line: str, row: list[str]) -> bool:
        """Whether a line is empty, a remark, or an event's name between the rows."""
        filled = [cell for cell in row if cell.strip()]
        if not filled or layouts.is_remark(line) or line in self._layout.preamble:
            return True
        alone = len(filled) == 1 < len(self._columns)
        return alone and not layouts.is_value(filled[0]) and not is_missing(filled[0])


def _without_lists(header: str, cells: list[str]) -> list[str]:
    """A column's cells, but for lists of intervals, whose commas are no decimal marks."""
    if read_label(header).role != "rr" or all(cell.count(",") == 1 for cell in cells if cell):
        return cells
    single = [cell for cell in cells if listed_intervals(cell) is None]
    return cells if any("," in cell for cell in single) else single


def _check_one_sensor(path: Path, header: str, cells: Sequence[str]) -> None:
    """Refuse a phone's log whose x, y and z are now one sensor's and now another's."""
    if _SENSOR_COLUMN.fullmatch(words(header)):
        sensors = sorted({cell.strip()[:40] for cell in cells if _MOTION_SENSOR.search(cell)})
        if len(sensors) > 1 and header not in sensors:
            raise InputError(
                f"{path}: column {header!r} shows that its rows mix several sensors "
                f"({', '.join(sensors[:8])}); save the accelerometer's rows alone"
            )


def _parse_column(column: Column, cells: Sequence[str], lines: Sequence[int]) -> FloatArray:
    if not any(cells):
        return np.full(len(cells), np.nan)
    is_iso = column.stamp == "local" and not column.whole_ms
    if is_iso and (stamps := parse_plain_stamps(cells)) is not None:
        return stamps
    if not column.stamp and column.decimal != ",":
        try:
            return np.array([cell or "nan" for cell in cells], dtype=np.float64)
        except ValueError:
            pass  # go cell by cell, which also finds the line to blame
    values = np.full(len(cells), np.nan, complex if column.is_complex else float)
    may_list = column.label.role == "rr"
    for row, cell in enumerate(cells):
        is_decimal = column.decimal == "," and "," in cell and "[" not in cell
        try:
            if may_list and not is_decimal and (listed := listed_intervals(cell)) is not None:
                values[row] = listed[0] if listed else np.nan
                column.further += [(lines[row], interval) for interval in listed[1:]]
            elif column.stamp:
                values[row] = parse_stamp(cell, column.stamp, column.whole_ms)
            elif column.is_complex:
                values[row] = parse_complex(cell)
            else:
                values[row] = parse_number(cell, column.decimal)
        except CellError as error:
            column.problem = f"line {lines[row]}, column {column.header!r}: {error}"
            break
    return values
