"""Files of Empatica's E4: the time of the start, then the rate or the word IBI, then rows."""

from __future__ import annotations

import itertools
import re
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from dsp.signals import Recording
from instruments.base.errors import InputError
from instruments.base.reading import Format, Head, ReadOptions, checked_rate
from instruments.files.labels import AXES
from instruments.files.series import beat_stream
from instruments.files.table import TextTable
from instruments.files.table.reader import parse_table, read_lines
from instruments.files.table.streams import table_recording

_START = r"(?P<start>[12]\d{9}(?:[.,]\d+)?|1[.,]\d+[eE]\+?0?9|\d{4}-\d\d-\d\d \d\d:\d\d:\d\d)"
_DATE = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d")  # some data sets put it for the Unix time
_INTERVALS = re.compile(rf"^[ \"]*{_START}\W{{1,5}}IBI\b", re.M | re.I)
_RATE = r"((1|4|32|64)([.,]0+)?|(1|4|3[.,]2|6[.,]4)[.,]?0*[eE]\+?0?[01])(?![.\d])"
_SAMPLES = re.compile(rf'^[ "]*{_START}(\W{{1,5}}(?P=start)){{,2}}[ ",;\t]*\n[\s"]*{_RATE}', re.M)
_NAMES = {1.0: "HR", 4.0: "EDA or temperature", 64.0: "BVP"}  # by rate
_COUNTS_PER_G = 64
_SAME_BEAT_S = 0.05


def read_empatica(path: Path, options: ReadOptions) -> Recording:
    """Read an E4's HR, IBI, ACC, BVP, EDA or TEMP file.

    Args:
        path: The file.
        options: What the user says about it, where the file leaves something open.

    Raises:
        InputError: The file is damaged.
    """
    blocks = read_lines(path)
    head = [_DATE.sub(_as_unix_time, line) if ":" in line else line for line in next(blocks)]
    table = parse_table(path, itertools.chain([head], blocks), options, named=False)
    values = table.numbers(0)
    above = _INTERVALS.search("\n".join(table.preamble))
    if above:
        recording, start_s = _beats(table), float(above["start"].replace(",", "."))
    elif len(values) > 2 and 2**29 < values[0] < 2**33:
        recording, start_s = _samples(table, options), float(values[0])
    else:
        raise InputError(f"{path}: has no rows below its start and rate; export it again")
    return replace(recording, started_at=datetime.fromtimestamp(start_s, UTC))


def _as_unix_time(date: re.Match[str]) -> str:
    try:
        return f"{datetime.fromisoformat(date[0]).replace(tzinfo=UTC).timestamp():.0f}"
    except ValueError:
        return "no date"


def _samples(table: TextTable, options: ReadOptions) -> Recording:
    rate_hz = checked_rate(table.path, float(table.numbers(0)[1]))
    table = table.rows(slice(2, None))
    if len(table.columns) == len(AXES):
        columns = [
            replace(column, header=axis, unit="g", values=column.values / _COUNTS_PER_G)
            for column, axis in zip(table.columns, AXES, strict=True)
        ]
    else:
        columns = [replace(c, header=_NAMES.get(rate_hz, c.header)) for c in table.columns]
    return table_recording(replace(table, columns=tuple(columns)), options, rate_hz)


def _beats(table: TextTable) -> Recording:
    """Each row is a beat and the interval before it. The E4 leaves out the beats that it doubts."""
    if len(table.columns) != 2:
        raise InputError(f"{table.path}: its rows are not a time and an interval; export it again")
    known = np.isfinite(table.numbers(0)) & (table.numbers(1) > 0)
    ends_s, intervals_s = table.numbers(0)[known], table.numbers(1)[known]
    starts_s = ends_s - intervals_s
    begins_run = starts_s - np.r_[-np.inf, ends_s[:-1]] > _SAME_BEAT_S
    notes = list(table.notes)
    if breaks := int(begins_run[1:].sum()):
        notes.append(f"IBI: beats are missing in {breaks:,} places")
    stream = beat_stream("IBI", np.r_[starts_s[begins_run], ends_s])
    return Recording("empatica", (stream,), tuple(notes))


def _matches(head: Head) -> bool:
    text = (head.text or "")[:4096]
    match = _INTERVALS.search(text) or _SAMPLES.search(text)
    return match is not None and not re.search(r"^\W?\d", text[: match.start()], re.M)


FORMAT = Format("empatica", _matches, read_empatica)
