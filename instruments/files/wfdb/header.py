"""The `.hea` file of a record."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from instruments.base.errors import InputError
from instruments.base.text import read_text

_NUMBER = r"[-+]?(?:\d{1,20}\.?\d{0,30}|\.\d{1,30})(?:e[-+]?\d\d?)?"
_RECORD = re.compile(
    rf"[^\s/]+(?P<segments>/\d+)? (?P<signals>\d{{1,9}})(?: (?P<rate>{_NUMBER})(?:/\S+)?"
    r"(?: (?P<frames>\d{1,30})(?: (?P<start>.*))?)?)?",
    re.I,
)
_SIGNAL = re.compile(
    r"(?P<file>\S+) (?P<format>\d{1,3})(?:x(?P<per_frame>\d{1,6}))?(?::(?P<skew>\d{1,9}))?"
    rf"(?:\+(?P<offset>\d{{1,12}}))?(?: (?P<gain>{_NUMBER})(?:\((?P<baseline>-?\d{{1,12}})\))?"
    r"(?:/(?P<unit>\S*))?(?: \d+(?: (?P<zero>-?\d{1,12})(?: -?\d+(?: (?P<checksum>-?\d{1,12})"
    r"(?: \d+(?: (?P<name>.*))?)?)?)?)?)?)?",
    re.I,
)
_DEFAULT_GAIN = 200.0
_DEFAULT_RATE_HZ = 250.0  # both are the format's own defaults


@dataclass(frozen=True)
class Signal:
    file: Path
    format: int
    per_frame: int
    skew: int
    offset_bytes: int
    gain: float
    baseline: int
    unit: str
    checksum: int | None
    name: str


@dataclass(frozen=True)
class Header:
    frame_rate_hz: float
    frames: int  # 0 where the files' lengths decide
    started_at: datetime | None
    signals: tuple[Signal, ...]


def is_header(text: str) -> bool:
    """A record line, and then a line that names a signal file."""
    lines = [line for _, line in _lines(text[:8192])]
    if len(lines) < 2 or not _RECORD.fullmatch(lines[0]):
        return False
    return bool(re.match(r"\S+\.[a-z]\w* \d", lines[1], re.I) and _SIGNAL.fullmatch(lines[1]))


def read_header(path: Path) -> Header:
    lines = _lines(read_text(path))
    record = _RECORD.fullmatch(lines[0][1]) if lines else None
    if record is None:
        raise InputError(f"{path}: does not begin with a WFDB record line; copy it again")
    if record["segments"]:
        raise InputError(f"{path}: lists the segments of a record; name one segment's header")
    count = int(record["signals"])
    if count > len(lines) - 1:
        raise InputError(
            f"{path}: claims {count:,} signals but lists {len(lines) - 1}; it is damaged"
        )
    signals = tuple(_signal(path, *line) for line in lines[1 : count + 1])
    rate_hz = float(record["rate"] or _DEFAULT_RATE_HZ)
    return Header(rate_hz, int(record["frames"] or 0), _start(record["start"] or ""), signals)


def _lines(text: str) -> list[tuple[int, str]]:
    numbered = enumerate((" ".join(line.split()) for line in text.split("\n")), start=1)
    return [(number, line) for number, line in numbered if line and not line.startswith("#")]


def _signal(path: Path, number: int, line: str) -> Signal:
    match = _SIGNAL.fullmatch(line)
    if match is None or Path(match["file"]).name != match["file"]:
        raise InputError(
            f"{path}, line {number}: not a WFDB signal line that names a file in the same folder; "
            "correct it, or copy the header again"
        )
    return Signal(
        file=path.with_name(match["file"]),
        format=int(match["format"]),
        per_frame=int(match["per_frame"] or 1) or 1,
        skew=int(match["skew"] or 0),
        offset_bytes=int(match["offset"] or 0),
        gain=float(match["gain"] or 0) or _DEFAULT_GAIN,
        baseline=int(match["baseline"] or match["zero"] or 0),
        unit=match["unit"] or "mV",
        checksum=None if match["checksum"] is None else int(match["checksum"]),
        name=match["name"] or f"line {number}",
    )


def _start(text: str) -> datetime | None:
    try:
        return datetime.strptime(
            text, "%H:%M:%S.%f %d/%m/%Y" if "." in text else "%H:%M:%S %d/%m/%Y"
        )
    except ValueError:
        return None
