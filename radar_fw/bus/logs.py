"""Reads the frames of a bus log, one at a time, through python-can."""

from __future__ import annotations

import io
import re
import struct
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from instruments.base.errors import InputError
from instruments.base.reading import Head, damaged_as_input_error, import_extra
from instruments.base.text import decode_text, open_text, read_head

if TYPE_CHECKING:
    from can import Message

LOG_FORMATS = ("blf", "mf4", "asc", "trc", "candump", "can-csv")

_TEXT_SIGNATURES = {
    "asc": re.compile(r"^\s*base\s+(hex|dec)\b", re.I | re.M),
    "trc": re.compile(r"\A\s*;(\$FILEVERSION|#{20})"),
    "candump": re.compile(r"\A\s*\(\d+\.\d+\)\s+\S+\s+[0-9A-Fa-f]{3,8}#"),
    "can-csv": re.compile(r"\Atimestamp,arbitration_id,"),
}
_DELTA_TIMES = re.compile(r"^\s*base\s+\w+\s+timestamps\s+relative", re.I | re.M)
_MDF_SIGNATURES = (b"MDF     4", b"UnFinMF 4")
_BLF_SIZE = struct.Struct("<16xQ")  # of the whole file, which the logger writes as it closes
_MIN_EPOCH_S, _MAX_EPOCH_S = 1e9, 1e10  # other stamps count from the logger's start
_ERROR_FRAME_ID = 0x20000080  # candump's flag for an error frame, with the class "bus error"


def log_format(head: Head) -> str | None:
    """Tell which of `LOG_FORMATS` a file is, if any."""
    if head.data.startswith(b"LOGG"):
        return "blf"
    if head.data.startswith(_MDF_SIGNATURES):
        return "mf4"
    return next((name for name, start in _TEXT_SIGNATURES.items() if head.begins_with(start)), None)


def head_of(path: Path) -> Head:
    """Read the start of a file."""
    data = read_head(path)
    return Head(path, data, decode_text(data))


class BusLog:
    """A log of CAN frames. Its format is told by its content.

    Attributes:
        notes: What was found wrong with it while it was read.

    Raises:
        InputError: It is no bus log.
    """

    def __init__(self, path: Path) -> None:
        self.path, self._head = path, head_of(path)
        self.notes: list[str] = []
        if (found := log_format(self._head)) is None:
            raise InputError(f"{path}: not a BLF, ASC, TRC, candump or MF4 log of CAN frames")
        self.format = found
        if found == "asc" and self._head.begins_with(_DELTA_TIMES):
            raise InputError(
                f"{path}: each time counts from the line before; export it with absolute times"
            )

    def frames(self) -> Iterator[Message]:
        """Yield every frame. Raises InputError where the file is damaged."""
        can = import_extra("can", "can", self.path)
        if self.format == "mf4":
            import_extra("asammdf", "mdf", self.path)
        with damaged_as_input_error(self.path, self.format), self._reader(can) as reader:
            yield from reader

    def channel_name(self, channel: object) -> str:
        """Name a frame's channel as the file does. python-can counts Vector's from 0."""
        if self.format in ("asc", "blf") and isinstance(channel, int):
            return str(channel + 1)
        return str(channel)

    def wall_time(self, stamp_s: float) -> datetime | None:
        """Convert a frame's stamp, if it is a date. Vector and PEAK log the local time."""
        if not _MIN_EPOCH_S < stamp_s < _MAX_EPOCH_S:
            return None
        if self.format == "asc":
            return datetime.fromtimestamp(stamp_s)
        moment = datetime.fromtimestamp(stamp_s, UTC)
        return moment.replace(tzinfo=None) if self.format in ("blf", "trc") else moment

    def _reader(self, can: Any) -> Any:
        if self.format == "blf":
            self._check_blf_size()
            return can.BLFReader(self.path)
        if self.format == "mf4":
            return can.MF4Reader(self.path)
        lines = _WholeLines(open_text(self.path), self.notes, keep_last=self.format == "trc")
        if self.format == "asc":
            return can.ASCReader(lines, relative_timestamp=not self._has_known_date(can))
        readers = {"trc": can.TRCReader, "candump": can.CanutilsLogReader, "can-csv": can.CSVReader}
        return readers[self.format](lines)

    def _check_blf_size(self) -> None:
        (stated,), size = _BLF_SIZE.unpack_from(self._head.data), self.path.stat().st_size
        if size < stated:
            raise InputError(
                f"{self.path}: cut off at {size:,} of its {stated:,} bytes; copy it again"
            )

    def _has_known_date(self, can: Any) -> bool:
        """CANalyzer writes the date in the computer's language, and python-can knows two."""
        start = io.StringIO((self._head.text or "").rpartition("\n")[0])
        try:
            next(iter(can.ASCReader(start, relative_timestamp=False)), None)
        except ValueError:
            return False
        return True


class _WholeLines(io.TextIOBase):
    """A text file without a last line that a logger left unfinished."""

    _WHOLE_ENDINGS = re.compile(r"#(#\w)?(\w\w)+( [RT])?\s*$|TriggerBlock\s*$|ID = \w+\s*$")

    def __init__(self, file: TextIO, notes: list[str], keep_last: bool) -> None:
        self._file, self._notes, self._keep_last = file, notes, keep_last
        self._lines = self._read_lines()

    def __iter__(self) -> Any:
        return self._lines

    def __next__(self) -> Any:
        return next(self._lines)

    def close(self) -> None:
        self._file.close()

    def _read_lines(self) -> Iterator[str]:
        while block := self._file.readlines(2**20):
            last = block[-1]
            whole = (
                last.endswith("\n") or self._keep_last or self._WHOLE_ENDINGS.search(last[-300:])
            )
            if not whole:
                block.pop()
                self._notes.append("its last line has no end, and was left out")
            yield from block


def candump_line(frame: Message, stamp_s: float, sent: bool) -> str:
    """Write a frame as a line of `candump -L`.

    Args:
        frame: The frame.
        stamp_s: Its time, in seconds from 1970.
        sent: True for a frame of our own.
    """
    if frame.is_error_frame:
        return f"({stamp_s:.6f}) can0 {_ERROR_FRAME_ID:08X}#0000000000000000\n"
    digits = 8 if frame.is_extended_id else 3
    flags = f"#{frame.bitrate_switch + 2 * frame.error_state_indicator:X}" if frame.is_fd else ""
    data = "R" if frame.is_remote_frame else frame.data.hex().upper()
    direction = "T" if sent else "R"
    return f"({stamp_s:.6f}) can0 {frame.arbitration_id:0{digits}X}#{flags}{data} {direction}\n"
