"""Text exports of Biopac's AcqKnowledge and Student Lab."""

from __future__ import annotations

import itertools
import re
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from dsp.signals import Recording
from instruments.base.errors import InputError
from instruments.base.reading import Format, ReadOptions, checked_rate
from instruments.files.apps.headed import named_recording, period_s, read_rows
from instruments.files.table.reader import read_lines

_HEADER = re.compile(r"sec/sample.{,200}?\d[ _]channels?", re.I | re.S)
_COUNT = re.compile(r"(\d{1,4})[ _]channels?", re.I)
_COLUMNS = re.compile(r"\bCH ?\d+\b", re.I)
_START = re.compile(r"Recording on: (\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(\.\d+)?)")
_PADDING = '\t,;| "\xa0'


def read_acqknowledge(path: Path, options: ReadOptions) -> Recording:
    """Read an AcqKnowledge text export, with or without its column of times.

    Args:
        path: The file.
        options: What the user says about it, where the file leaves something open.

    Raises:
        InputError: The file is damaged, or needs an option that was not given.
    """
    parts = read_lines(path)
    head = next(parts)
    lines = [line.replace("\xa0", " ").strip(_PADDING) for line in head[:4096]]
    at = next((i for i, line in enumerate(lines) if _COUNT.fullmatch(line)), 0)
    interval_s = next((period_s(line) for line in lines[:at] if "/sample" in line.lower()), None)
    count = int(match[1]) if (match := _COUNT.fullmatch(lines[at])) else 0
    below = range(at + 1 + count, len(lines))
    end = next((i for i in below if len(_COLUMNS.findall(lines[i])) == count), at + 1 + 2 * count)
    described = lines[at + 1 : end]  # each channel's name, then its unit
    if len(described) != 2 * count:
        described = list(filter(None, described))
    if not interval_s or not count or len(described) != 2 * count:
        raise InputError(f"{path}: its header lacks the rate or a channel; export it again")
    first = end + 1 if _COLUMNS.search("".join(lines[end : end + 1])) else end
    while first < len(lines) and not lines[first]:
        first += 1
    if _is_sample_counts(lines[first : first + 2], count):
        first += 1
    table = read_rows(path, itertools.chain([head[first:]], parts), first, options)
    rate_hz = checked_rate(path, 1 / interval_s)
    recording = named_recording(table, described[::2], described[1::2], rate_hz, options, [])
    return replace(recording, started_at=_start("\n".join(lines[:at])))


def _is_sample_counts(lines: list[str], channels: int) -> bool:
    """Whether the first of two lines gives each channel's length rather than its first sample."""
    if len(lines) < 2 or re.sub(r"""samples|[\d\s,;|"]""", "", lines[0]):
        return False
    counts = re.findall(r"\d+", lines[0])
    is_sample = len(counts) != channels or counts[0].startswith("0")
    return "samples" in lines[0] or not is_sample


def _start(text: str) -> datetime | None:
    try:
        return datetime.fromisoformat(match[1]) if (match := _START.search(text)) else None
    except ValueError:
        return None


FORMAT = Format("acqknowledge", lambda head: head.begins_with(_HEADER), read_acqknowledge)
