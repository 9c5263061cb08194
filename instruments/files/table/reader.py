"""Reads a table block by block, so that time and memory grow in step with its length."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path

from instruments.base.errors import InputError
from instruments.base.reading import ReadOptions
from instruments.base.text import open_text
from instruments.files.table import layout as layouts
from instruments.files.table.model import TextTable
from instruments.files.table.rows import RowParser

MAX_LINE_CHARS = 2**16
MAX_COLUMNS = 1024
_HEAD_LINES = 400
_BLOCK_CHARS = 2**20
_MARKS = {"point": ".", "comma": ",", None: None}


def read_table(path: Path, options: ReadOptions, named: bool = True) -> TextTable:
    """Without `named`, no line is taken as the header, and the columns are numbered."""
    return parse_table(path, read_lines(path), options, named=named)


def parse_table(
    path: Path,
    blocks: Iterable[list[str]],
    options: ReadOptions,
    separator: str | None = None,
    named: bool = True,
    skipped: int = 0,
) -> TextTable:
    """Parse blocks of lines that came from `path`, after its first `skipped` lines."""
    blocks = iter(blocks)
    head = next(blocks, [])
    decimal = _MARKS[options.decimal]
    if any(
        len(line) > MAX_COLUMNS and max(map(line.count, ",;\t")) > MAX_COLUMNS
        for line in head[:_HEAD_LINES]
    ):
        raise InputError(
            f"{path}: has more than the limit of {MAX_COLUMNS} columns; save one column per signal"
        )
    layout = layouts.find_layout(head[:_HEAD_LINES], decimal, separator, named)
    if layout is None:
        raise InputError(
            f"{path}: holds no rows of numbers, so it is empty or not a recording; "
            "check that this is the file you meant"
        )
    body = head[layout.first_row :]
    parser = RowParser(path, layout, body[:_HEAD_LINES], decimal, skipped)
    for block in itertools.chain([body], blocks):
        parser.add(block)
    return parser.finish()


def read_lines(path: Path) -> Iterator[list[str]]:
    """A text file's lines, about a megabyte at a time."""
    with open_text(path) as file:
        while text := file.read(_BLOCK_CHARS):
            text += file.readline(MAX_LINE_CHARS + 1)
            lines = text.rstrip("\0\x1a").removesuffix("\n").split("\n")
            if max(map(len, lines)) > MAX_LINE_CHARS:
                raise InputError(
                    f"{path}: a line is longer than the limit of {MAX_LINE_CHARS:,} characters; "
                    "a table needs one row per sample"
                )
            yield lines
