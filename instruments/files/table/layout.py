"""Works out from a table's first lines its separator, its header and where its data start."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from instruments.files.labels import read_label, unit_named
from instruments.files.table.numbers import is_complex, is_missing, is_number_like
from instruments.files.table.stamps import stamp_style

SPACES = " "
ONE_COLUMN = "\x1f"  # a separator that no line holds
_REMARKS = ("#", "%", "//", "<", "```")
_RUN = 4  # rows of values in a row that mark the start of the data
_TELLING_CHARS = 400  # of a line, for finding its separator
_MAX_NAME_CHARS = 200
_MAX_HEADER_ROWS = 4
_MIN_NUMBERED_COLUMNS = 5  # a shorter row could be samples
_DATE_THEN_TIME = re.compile(r"(?<=\d\d) (?=\d\d?:\d\d)")
_UNIT_CELL = re.compile(r"[(\[].*[)\]]|[-=_ ]*|\d+ ?SPS|%|a\.?u\.?|.*hh:mm:ss.*|no.?units?", re.I)


@dataclass(frozen=True)
class Layout:
    separator: str
    headers: tuple[str, ...]
    first_row: int  # index of the first line of data
    preamble: tuple[str, ...]  # the lines above the header
    heading: frozenset[str] = frozenset()  # the header's own lines, which may come again


def split_rows(lines: Iterable[str], separator: str) -> list[list[str]]:
    """The cells of each line. A quote never runs on into the next line."""
    if separator == SPACES:
        lines = map(_unwrapped, lines)
        lines = (_DATE_THEN_TIME.sub("T", s) if ":" in s else s for s in lines)
        lines = (" ".join(line.split()) for line in lines)
    return [
        next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        if '"' in line
        else line.split(separator)
        for line in lines
    ]


def _unwrapped(line: str) -> str:
    """A spreadsheet keeps a line of spaced values as one cell, and saves it as such."""
    line = line.rstrip(",")
    return line[1:-1] if line.count('"') == 2 and line[0] == line[-1] == '"' else line


def is_value(cell: str) -> bool:
    is_number = is_number_like(cell) and not cell.endswith("SPS")
    return is_number or stamp_style(cell) is not None or is_complex(cell)


def is_remark(line: str) -> bool:
    """A comment or footer. A spreadsheet's #N/A in the first column is neither."""
    line = line.lstrip()
    return line.startswith(_REMARKS) and not re.match(r"#(N/A|[A-Z/0]+[!?])", line, re.I)


def find_layout(
    lines: Sequence[str], decimal: str | None, separator: str | None, named: bool
) -> Layout | None:
    """None if the lines hold no table of numbers."""
    numeric = [i for i, line in enumerate(lines) if re.search(r"\d", line) and not is_remark(line)]
    if not numeric:
        return None
    late = numeric[len(numeric) // 2 :][-50:]  # past any title, so surely data
    separator = separator or _separator([lines[i] for i in late], lines[: late[0]], decimal)
    rows = split_rows(lines, separator)
    valued = [
        column
        for column in range(max(len(rows[i]) for i in late))
        if 2 * sum(is_value(rows[i][column]) for i in late if column < len(rows[i])) > len(late)
    ]
    if not valued:
        return None

    def is_data(index: int) -> bool:
        cells = [rows[index][column] for column in valued if column < len(rows[index])]
        readable = all(is_value(cell) or is_missing(cell) for cell in cells)
        return readable and any(map(is_value, cells))

    first = next(filter(is_data, numeric), numeric[0])
    runs = (i for n, i in enumerate(numeric) if all(map(is_data, numeric[n : n + _RUN])))
    if named and (layout := _header(lines[: next(runs, first)], separator, valued)):
        return layout
    width = max(len(_trimmed(rows[i])) for i in late)
    headers = tuple(f"column {number}" for number in range(1, width + 1))
    if named and _numbers_columns(rows[first]):
        headers = headers if rows[first][0].strip() else ("", *headers[1:])
        return Layout(separator, headers, first + 1, tuple(lines[:first]))
    return Layout(separator, headers, first, tuple(lines[:first]))


def _numbers_columns(row: Sequence[str]) -> bool:
    """Whether a row is 0, 1, 2 and so on, as pandas heads columns that have no names."""
    cells = [cell.strip() for cell in _trimmed(row)]
    has_index = cells[:1] == [""]
    cells = cells[has_index:]
    counts = ([str(number + first) for number in range(len(cells))] for first in (0, 1))
    return len(cells) >= (1 if has_index else _MIN_NUMBERED_COLUMNS) and cells in counts


def _header(above: Sequence[str], separator: str, valued: Sequence[int]) -> Layout | None:
    """The last line above the data that names its columns, with any row of units below it."""
    width = max(valued) + 1
    units: list[str] = []
    first_row, layout = None, None
    for index in reversed(range(len(above))):
        cells = _header_cells(above[index], separator, width)
        names = [cells[column] for column in valued if column < len(cells)]
        if 2 * sum(map(bool, names)) < len(valued) or len(cells) == 1 < width:
            continue
        if any(map(is_value, names)) or (all(map(is_missing, names)) and set(names) != {"-"}):
            continue
        if len(valued) == 1 and re.search(r"\d[.,]\d+$|^```", names[0]):
            continue  # a damaged value, not a name
        first_row = first_row or index + 1
        headers, heading = _with_units(cells, units), frozenset(above[index:first_row])
        layout = Layout(separator, headers, first_row, tuple(above[:index]), heading)
        # A row of units or tags is the header only if no names stand above it.
        if not units and _is_units(names):
            units = cells
        elif not (_is_tags(names) and len(above) - index < _MAX_HEADER_ROWS):
            break
    return layout


def _is_units(cells: Sequence[str]) -> bool:
    others = [cell for cell in cells if not (_UNIT_CELL.fullmatch(cell) or unit_named(cell))]
    if any(read_label(cell).role for cell in others):
        return False
    return not others or (len(cells) > 2 and sum(bool(unit_named(cell)) for cell in cells) > 1)


def _is_tags(cells: Sequence[str]) -> bool:
    """Whether a row repeats a word or two, such as CAL and RAW, rather than naming columns."""
    return len(set(cells)) <= min(2, len(cells) / 2) and not read_label(cells[0]).role


def _separator(body: Sequence[str], above: Sequence[str], decimal: str | None) -> str:
    if all(re.fullmatch(r"[-+.\d]+( +[-+.\d]+)+", _unwrapped(line)) for line in body):
        return SPACES
    bare = [re.sub(r'"[^"]*"', "0", line[:_TELLING_CHARS]).strip(" ") for line in body]

    def usual(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in bare) > len(bare)

    for separator in ";\t|":
        if usual(re.escape(separator)):
            return separator
    if any("," in line for line in bare):
        # A lone comma between digits is a decimal mark unless the header is split by commas too.
        in_numbers = not any(re.search(r",\S*,|,(?!\d)|(?<!\d),|\.\S*,|,\S*\.", s) for s in bare)
        header = next(filter(_is_words, reversed(above)), None)
        undivided = header is not None and "," not in re.sub(r'"[^"]*"', "", header)
        spaced = usual(r",\d+ +[-+]?\d+,")
        if not (in_numbers and (undivided or spaced or decimal == ",")):
            return ","
    one_value = 2 * sum(map(is_value, bare)) > len(bare)
    two_numbers = usual(r"\d +[-+.\d]+( |$)|\d +[-+]?\d*[.,]\d")
    return ONE_COLUMN if one_value and not two_numbers else SPACES


def _is_words(line: str) -> bool:
    has_letters = bool(re.search(r"[^\W\deE]", line))
    return has_letters and not is_missing(line) and not line.startswith(("<", "`"))


def _header_cells(line: str, separator: str, width: int) -> list[str]:
    line = line.lstrip("#%/\ufeff") if is_remark(line) else line.lstrip("\ufeff")
    if separator == SPACES and '"' not in (line := _unwrapped(line)):
        cells = re.split(r" {2,}|\t", line.strip())
        if len(cells) < width:
            cells = re.split(r" (?![(\[])", " ".join(line.split()))
    else:
        cells = split_rows([line], separator)[0]
    return [cell.strip()[:_MAX_NAME_CHARS] for cell in cells]


def _trimmed(cells: Sequence[str]) -> list[str]:
    return list(cells[: max((i + 1 for i, cell in enumerate(cells) if cell.strip()), default=0)])


def _with_units(cells: Sequence[str], units: Sequence[str]) -> tuple[str, ...]:
    headers = []
    for index, cell in enumerate(_trimmed(cells)):
        name = cell.strip("'")
        unit = units[index].strip("()[] ") if index < len(units) else ""
        if "(" in unit:  # as in m/(s^2)
            unit = unit_named(unit) or ""
        headers.append(f"{name} ({unit})" if unit_named(unit) else name)
    return tuple(headers)
