"""Clock times and dates in table cells."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Literal

import numpy as np

from dsp.signals import FloatArray
from instruments.files.table.numbers import CellError, is_missing, tidy

# "clock" counts seconds from midnight; "local" and "utc" from 1970, without and with a zone.
StampStyle = Literal["clock", "local", "utc"]

_STAMP = re.compile(
    r"\[?(?:(?P<date>\d{1,4}[-./]\d{1,2}[-./]\d{1,4})(?:T|,? +|_))?"
    r"(?:(?P<h>\d{1,3}):)?(?P<m>\d{1,3}):(?P<s>\d{1,2}(?:[.,:]\d+)?)"
    r" ?(?P<half>[AP]M)? ?(?P<zone>Z|UTC|(?:UTC)?[-+]\d\d(?::?\d\d)?)?\]?",
    re.I,
)
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?")


def stamp_style(cell: str) -> StampStyle | None:
    """How a cell tells the time; None if it does not. A date that reads two ways is left out."""
    match = _STAMP.fullmatch(tidy(cell))
    if not match:
        return None
    date = match["date"] or ""
    if not re.fullmatch(r"\d{4}\D.*|\d+\.\d+\.\d{4}", date):
        return "clock"
    return "utc" if match["zone"] else "local"


def parse_plain_stamps(cells: Sequence[str]) -> FloatArray | None:
    """Many ISO stamps at once; None unless all have that form."""
    if not all(map(_PLAIN_ISO.fullmatch, cells)):
        return None
    try:
        return np.array(cells, dtype="datetime64[us]").astype(np.int64) / 1e6
    except ValueError:
        return None


def counts_whole_ms(cells: Sequence[str]) -> bool:
    """Whether the stamps end in a count of milliseconds that is no decimal fraction.

    Loggers write 10:00:01:2 or 10:00:01:0002 for 2 ms past the second.
    """
    matches = (_STAMP.fullmatch(tidy(cell)) for cell in cells)
    fields = [re.split("[.,:]", match["s"]) for match in matches if match]
    fields = [field for field in fields if len(field) == 2 and len(field[1]) < 10]
    if not fields or max(int(digits) for _, digits in fields) > 999:
        return False
    same_second = [(a[1], b[1]) for a, b in itertools.pairwise(fields) if a[0] == b[0]]
    as_fractions = sum(float(f".{a}") > float(f".{b}") for a, b in same_second)
    as_counts = sum(int(a) > int(b) for a, b in same_second)
    over_padded = all(len(digits) == 4 for _, digits in fields)
    crosses_second = 0 < len(same_second) < len(fields) - 1
    return as_fractions > as_counts or (over_padded and crosses_second)


def parse_stamp(cell: str, style: StampStyle, whole_ms: bool = False) -> float:
    match = _STAMP.fullmatch(tidy(cell))
    if not match and is_missing(cell):
        return math.nan
    wrong = CellError(f"{cell[:40]!r} is not a time like those above it; correct that cell")
    if not match or (style != "clock" and not match["date"]):
        raise wrong
    hours, minutes = int(match["h"] or 0), int(match["m"])
    whole, _, digits = re.sub("[,:]", ".", match["s"]).partition(".")
    seconds = int(whole) + float(digits or 0) / 1000 if whole_ms else float(f"{whole}.{digits}")
    if match["h"] is None and (match["date"] or match["half"]):
        raise CellError(f"{cell!r} has lost its seconds; export the times again with seconds")
    if match["half"]:
        hours = hours % 12 + (12 if match["half"].upper() == "PM" else 0)
    seconds += 3600 * hours + 60 * minutes
    if style == "clock":
        return seconds
    parts = [int(part) for part in re.split(r"\D", match["date"])]
    year, month, day = parts if parts[0] > 31 else parts[::-1]
    try:
        seconds += datetime(year, month, day, tzinfo=UTC).timestamp()
    except ValueError:
        raise wrong from None
    if zone := re.search(r"([-+])(\d\d):?(\d\d)?", match["zone"] or ""):
        seconds -= int(f"{zone[1]}1") * (3600 * int(zone[2]) + 60 * int(zone[3] or 0))
    return seconds


def to_datetime(seconds: float, style: StampStyle) -> datetime | None:
    if style == "clock" or not 0 < seconds < 2**33:
        return None
    moment = datetime.fromtimestamp(seconds, UTC)
    return moment if style == "utc" else moment.replace(tzinfo=None)
