"""Text exports of ADInstruments' LabChart: blocks of rows, each under lines of Key= values."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from pathlib import Path

from dsp.signals import Recording
from instruments.base.errors import InputError
from instruments.base.reading import Format, ReadOptions, checked_rate, choose_block
from instruments.files.apps.headed import named_recording, period_s, read_rows
from instruments.files.table.layout import split_rows
from instruments.files.table.reader import read_lines

_HEADER = re.compile(r"Interval ?=.{,1000}Channel.?Title ?=", re.I | re.S)
_KEY = re.compile(r"""[\s"\ufeff]*([A-Za-z][A-Za-z _]*)=.*""")
_COMMENT = re.compile(r"""[\t,;| ]"?#[*\d].*""")
_EXCEL_EPOCH = datetime(1899, 12, 30)
_MAX_BLOCKS = 10_000


@dataclass
class _Block:
    keys: dict[str, list[str]] = field(default_factory=dict)
    first: int = 0  # the index of the line after its header
    stop: int = 0


def read_labchart(path: Path, options: ReadOptions) -> Recording:
    """Read one block of a LabChart text export.

    Args:
        path: The file.
        options: What the user says about it. Without `block`, the longest is read.

    Raises:
        InputError: The file is damaged, or needs an option that was not given.
    """
    notes: list[str] = []
    blocks = _blocks(path)
    block = blocks[choose_block(path, [b.stop - b.first for b in blocks], options, notes)]
    names, interval_s = block.keys.get("channeltitle"), period_s(_first(block, "interval"))
    if not names or not interval_s:
        raise InputError(f"{path}: a block lacks its Interval or ChannelTitle; export it again")
    table = read_rows(path, _rows(path, block), block.first, options)
    units = _units(block, len(names))
    rate_hz = checked_rate(path, 1 / interval_s)
    recording = named_recording(table, names, units, rate_hz, options, notes)
    offset_s = 0.0
    if len(table.columns) > len(names):
        counts_from_block = _first(block, "timeformat").lower() == "startofblock"
        offset_s = float(table.columns[0].values[0]) if counts_from_block else float("nan")
    return replace(recording, started_at=_start(block, offset_s))


def _blocks(path: Path) -> list[_Block]:
    blocks: list[_Block] = []
    lines = (line for part in read_lines(path) for line in part)
    for index, line in enumerate(lines):
        if "=" in line and (match := _KEY.fullmatch(line.replace("\xa0", " "))):
            key = re.sub(r"[ _]", "", match[1].lower())
            if key == "interval" or not blocks:
                blocks.append(_Block())
            if len(blocks) > _MAX_BLOCKS:
                raise InputError(f"{path}: has more than the limit of {_MAX_BLOCKS:,} blocks")
            separator = line[line.index("=") + 1 :].lstrip('" ')[:1]
            separator = separator if separator in tuple("\t,;|") else " "
            text = line.partition("=")[2].lstrip('" ').removeprefix(separator)
            whole = separator == " " and key == "interval"
            cells = [text] if whole else split_rows([text.rstrip("\t,;| ")], separator)[0]
            blocks[-1].keys[key] = [cell.strip() for cell in cells]
            blocks[-1].first = index + 1
        if blocks:
            blocks[-1].stop = index + 1
    return blocks or [_Block()]


def _rows(path: Path, block: _Block) -> Iterator[list[str]]:
    """The block's lines, without the comments that LabChart appends to a row."""
    done = 0
    for part in read_lines(path):
        lines = part[max(0, block.first - done) : max(0, block.stop - done)]
        done += len(part)
        if lines:
            yield [_COMMENT.sub("", line) if "#" in line else line for line in lines]


def _first(block: _Block, key: str) -> str:
    return (block.keys.get(key) or [""])[0]


def _units(block: _Block, count: int) -> list[str]:
    """A converted channel has a UnitName; any other is in the unit of its Range."""
    ranges, named = ([*block.keys.get(key, []), *[""] * count] for key in ("range", "unitname"))
    return [named[i].strip("*") or ranges[i].partition(" ")[2] for i in range(count)]


def _start(block: _Block, offset_s: float) -> datetime | None:
    try:
        days = float(_first(block, "exceldatetime").replace(",", "."))
        return _EXCEL_EPOCH + timedelta(milliseconds=round(1000 * (86_400 * days + offset_s)))
    except (ValueError, OverflowError):
        return None


FORMAT = Format("labchart", lambda head: head.begins_with(_HEADER), read_labchart)
