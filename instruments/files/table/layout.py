"""Works out, from the first lines of a table, its separator, its header and where its data start."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from instruments.files.labels import unit_named
from instruments.files.table.numbers import is_missing, is_number_like
from instruments.files.table.stamps import stamp_style

SPACES = " "
ONE_COLUMN = "\x1f"  # a separator that no line holds
_REMARKS = ("#", "%", "//", "<", "```")
_RUN = 4  # rows of values in a row that mark the start of the data
_DATE_THEN_TIME = re.compile(r"(?<=\d\d) (?=\d\d?:\d\d)")
_UNIT_CELL = re.compile(r"[(\[].*[)\]]|[-=_ ]*|\d+ ?SPS|%|a\.?u\.?|hh:mm:ss.*", re.I)


@dataclass(frozen=True)
class Layout:
    separator: str
    headers: tuple[str, ...]
    first_row: int  # index of the first line of data
    preamble: tuple[str, ...]  # the lines above the header


def split_rows(lines: Iterable[str], separator: str) -> list[list[str]]:
    """The cells of each line. A quote never runs on into the next line."""
    if separator == SPACES:
        lines = (_DATE_THEN_TIME.sub("T", s) if ":" in s else s for s in lines)
        lines = (" ".join(line.split()) for line in lines)
    return [
        next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        if '"' in line
        else line.split(separator)
        for line in lines
    ]


def is_value(cell: str) -> bool:
    return (is_number_like(cell) and not cell.endswith("SPS")) or stamp_style(cell) is not None


def is_remark(line: str) -> bool:
    """A comment or footer. A spreadsheet's #N/A in the first column is neither."""
    line = line.lstrip()
    return line.startswith(_REMARKS) and not re.match(r"#(N/A|[A-Z/0]+[!?])", line)


def find_layout(
    lines: Sequence[str], decimal: str | None, separator: str | None, named: bool
) -> Layout | None:
    """None if the lines hold no table of numbers."""
    filled = [i for i, line in enumerate(lines) if re.search(r"\w", line)]
    numeric = [i for i in filled if re.search(r"\d", lines[i]) and not is_remark(lines[i])]
    if not numeric:
        return None
    body = [lines[i] for i in numeric[len(numeric) // 2 :]][-50:]
    separator = separator or _separator(body, [lines[i] for i in filled], decimal)
    body_rows = split_rows(body, separator)
    width = max(map(len, body_rows))
    valued = [
        column
        for column in range(width)
        if 2 * sum(is_value(row[column]) for row in body_rows if column < len(row)) > len(body)
    ]
    if not valued:
        return None

    rows = dict(zip(filled, split_rows((lines[i] for i in filled), separator), strict=True))

    def is_data(index: int) -> bool:
        cells = [rows[index][column] for column in valued if column < len(rows[index])]
        readable = all(is_value(cell) or is_missing(cell) for cell in cells)
        return readable and any(map(is_value, cells))

    start = next(
        (i for n, i in enumerate(numeric) if all(map(is_data, numeric[n : n + _RUN]))), None
    )
    if start is None:
        start = next((i for i in numeric if is_data(i)), numeric[0])
    width = max(valued) + 1
    units: list[str] = []
    first_row = None
    for index in reversed([i for i in filled if i < start and named]):
        cells = _header_cells(lines[index], separator, width)
        names = [cells[column] for column in valued if column < len(cells)]
        if any(is_value(cell) for cell in names) or all(map(is_missing, names)):
            continue
        if len(valued) == 1 and re.search(r"\d[.,]\d+$", names[0]):
            continue  # a damaged value, not a name
        if 2 * sum(map(bool, names)) < len(valued) or (len(cells) == 1 < width):
            continue
        first_row = first_row or index + 1
        is_units = all(_UNIT_CELL.fullmatch(cell) or unit_named(cell) for cell in names)
        if is_units and not units and index > filled[0]:
            units = cells
            continue
        headers = _with_units(cells, units)
        return Layout(separator, headers, first_row, tuple(lines[:index]))
    start = next((i for i in numeric if is_data(i)), start)
    width = max(len(_trimmed(row)) for row in body_rows)
    return Layout(
        separator, _with_units([""] * width, units, named=False), start, tuple(lines[:start])
    )


def _separator(body: Sequence[str], lines: Sequence[str], decimal: str | None) -> str:
    bare = [re.sub(r'"[^"]*"', "0", line).strip(" ") for line in body]

    def usual(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in bare) > len(bare)

    for separator in ";\t|":
        if usual(re.escape(separator)):
            return separator
    if any("," in line for line in bare):
        # A lone comma between digits is a decimal mark unless the header is split by commas too.
        in_numbers = not any(re.search(r",\S*,|,(?!\d)|(?<!\d),|\.\S*,|,\S*\.", s) for s in bare)
        header = next((s for s in reversed(lines[: lines.index(body[0])]) if _is_words(s)), None)
        undivided = header is not None and "," not in re.sub(r'"[^"]*"', "", header)
        spaced = usual(r",\d+ +[-+]?\d+,")
        if not (in_numbers and (undivided or spaced or decimal == ",")):
            return ","
    return (
        ONE_COLUMN
        if 2 * sum(map(is_value, bare)) > len(bare)
        and not usual(r"\d +[-+.\d]+( |$)|\d +[-+]?\d*[.,]\d")
        else SPACES
    )


def _is_words(line: str) -> bool:
    return (
        bool(re.search(r"[^\W\deE]", line))
        and not is_missing(line)
        and not line.startswith(("<", "`"))
    )


def _header_cells(line: str, separator: str, width: int) -> list[str]:
    line = line.lstrip("#%/\ufeff")
    if separator == SPACES and '"' not in line:
        wide = re.split(r" {2,}|\t", line.strip())
        return wide if len(wide) >= width else re.split(r"\s+(?![(\[])", line.strip())
    return [cell.strip() for cell in split_rows([line], separator)[0]]


def _trimmed(cells: Sequence[str]) -> list[str]:
    return list(cells[: max((i + 1 for i, cell in enumerate(cells) if cell.strip()), default=0)])


def _with_units(cells: Sequence[str], units: Sequence[str], named: bool = True) -> tuple[str, ...]:
    headers = []
    for index, cell in enumerate(_trimmed(cells) if named else cells):
        name = cell.strip("'") if named else f"column {index + 1}"
        unit = units[index].strip("()[] ") if index < len(units) else ""
        headers.append(f"{name} ({unit})" if unit_named(unit) else name)
    return tuple(headers)
