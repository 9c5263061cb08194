"""Excel workbooks, whose rows go through the same reader as text."""

from __future__ import annotations

import itertools
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from dsp.signals import Recording
from instruments.base.errors import InputError
from instruments.base.reading import (
    Format,
    Head,
    ReadOptions,
    check_unpacked,
    damaged_as_input_error,
    import_extra,
    option,
)
from instruments.files.table.reader import MAX_COLUMNS, parse_table
from instruments.files.table.streams import table_recording

_MAX_ROWS = 2**20  # Excel's own limit
_BLOCK_ROWS = 2**14
_PLAIN = str.maketrans('\t\n\r"', "    ")


def read_workbook(path: Path, options: ReadOptions) -> Recording:
    openpyxl = import_extra("openpyxl", "files", path)
    with damaged_as_input_error(path, "xlsx"), path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles, which do not matter here
        members = zipfile.ZipFile(file).infolist()
        check_unpacked(path, sum(member.file_size for member in members))
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        lines = _lines(path, _sheet(path, book.worksheets, options.sheet))
        blocks = iter(lambda: list(itertools.islice(lines, _BLOCK_ROWS)), [])
        table = parse_table(path, blocks, options, separator="\t")
    return table_recording(table, options)


def _sheet(path: Path, sheets: list[Any], wanted: str | None) -> Any:
    """The named sheet, or else the only one that holds rows of numbers."""
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state them wrongly
    if wanted:
        found = [sheet for sheet in sheets if sheet.title.lower() == wanted.lower()]
    else:
        found = [sheet for sheet in sheets if _has_numbers(path, sheet)] or sheets[:1]
    if len(found) != 1:
        raise InputError(
            f"{path}: its sheets are {', '.join(repr(sheet.title) for sheet in sheets[:20])}; "
            f"name one with {option('sheet', 'NAME')}"
        )
    return found[0]


def _has_numbers(path: Path, sheet: Any) -> bool:
    lines = itertools.islice(_lines(path, sheet), 100)
    return sum(line.lstrip("\t-")[:1].isdigit() for line in lines) >= 5


def _lines(path: Path, sheet: Any) -> Iterator[str]:
    for number, row in enumerate(sheet.iter_rows(values_only=True), start=1):
        if number > _MAX_ROWS or len(row) > MAX_COLUMNS:
            raise InputError(
                f"{path}, row {number}: past the limits of {_MAX_ROWS:,} rows and "
                f"{MAX_COLUMNS:,} columns; save the signals alone as CSV"
            )
        yield "\t".join(map(_text, row))


def _text(value: object) -> str:
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else str(value).translate(_PLAIN)


def _matches(head: Head) -> bool:
    if not head.data.startswith(b"PK\x03\x04"):
        return False
    with damaged_as_input_error(head.path, "zip"), zipfile.ZipFile(head.path) as archive:
        return "xl/workbook.xml" in archive.namelist()


FORMAT = Format("xlsx", _matches, read_workbook)
