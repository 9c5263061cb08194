"""What a user can say about a recorded file, and what every reader of such files shares."""

from __future__ import annotations

import importlib
import io
import logging
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Literal

from dsp.signals import Recording
from instruments.base.errors import InputError
from instruments.base.text import read_head

MAX_VALUES = 2**28  # numbers that one file may put in memory: a day of 3 channels at 1 kHz
MAX_WHOLE_BYTES = 2**30  # of a file that is read in one piece
RATE_RANGE_HZ = (1e-3, 1e6)
EMULATED = "recorded on the twin: every signal in it is emulated"
_FREE_BYTES = 2**24  # up to this size, any compression is believed
_MAX_COMPRESSION = 200  # measured samples shrink far less
_MAX_CLAIM = 10  # a header may promise this many times what a cut-off file holds


@dataclass(frozen=True)
class ReadOptions:
    """Answers to what a file leaves open. None means that the file must settle it."""

    rate_hz: float | None = None
    kind: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # role -> header or number from 1
    unit: str | None = None
    time_unit: str | None = None
    decimal: Literal["point", "comma"] | None = None
    axes: str | None = None
    sheet: str | None = None
    config: Path | None = None
    iq_order: Literal["iq", "qi"] | None = None
    lanes: int | None = None
    paired: bool | None = None
    trust_config: bool = False
    variable: str | None = None
    frame_axis: int | None = None
    baseband: bool | None = None
    carrier_hz: float | None = None
    bin_length_m: float | None = None
    database: Path | None = None  # the DBC or ARXML file of a bus log
    block: int | None = None  # from 1


class MissingRateError(InputError):
    """Neither the file nor the user says how fast it was sampled."""


@dataclass(frozen=True)
class Head:
    """The start of a file, from which its format is told."""

    path: Path
    data: bytes
    text: str | None  # None where the bytes are not text

    def begins_with(self, pattern: re.Pattern[str]) -> bool:
        """Whether this is text whose first lines hold the pattern."""
        return bool(self.text and pattern.search(self.text[:4096].replace("\xa0", " ")))


@dataclass(frozen=True)
class Format:
    name: str
    matches: Callable[[Head], bool]
    read: Callable[[Path, ReadOptions], Recording]
    companions: Callable[[Path, ReadOptions], list[Path]] = lambda *_: []  # also read with it


def option(key: str, value: str) -> str:
    """How to give a reading option, for the end of a message."""
    flag = {"rate_hz": "--rate ", "radar_config": "--radar-config "}.get(key, f"--set {key}=")
    group, dot, name = key.partition(".")
    in_plan = f"{group}: {{{name}: {value}}}" if dot else f"{key}: {value}"
    return f"{flag}{value} (in a plan, {in_plan})"


def checked_rate(path: Path, rate_hz: float | None) -> float:
    """A rate that is known and possible."""
    if rate_hz is None:
        raise MissingRateError(
            f"{path}: the file gives no times and no sample rate; give {option('rate_hz', 'HZ')}"
        )
    low, high = RATE_RANGE_HZ
    if not low <= rate_hz <= high:
        raise InputError(
            f"{path}: a rate of {rate_hz:g} Hz is outside the limits of {low:g} to {high:g} Hz; "
            "check the rate and the unit of time"
        )
    return float(rate_hz)


def settle_rate(path: Path, own_hz: float | None, options: ReadOptions, notes: list[str]) -> float:
    """The file's own rate, or else the user's."""
    if own_hz is None:
        return checked_rate(path, options.rate_hz)
    rate_hz = checked_rate(path, own_hz)
    if options.rate_hz and abs(rate_hz / options.rate_hz - 1) > 0.02:
        notes.append(f"its own rate of {rate_hz:.5g} Hz was used, not {options.rate_hz:g} Hz")
    return rate_hz


def choose_block(path: Path, sizes: Sequence[int], options: ReadOptions, notes: list[str]) -> int:
    """Pick one of a file's separate recordings: the user's choice, or else the longest.

    Args:
        path: The file.
        sizes: The number of samples in each block.
        options: `block` counts from 1.
        notes: Gains a note where the user has not chosen among several.

    Returns:
        The block's index, from 0.
    """
    if options.block is not None:
        if not 1 <= options.block <= len(sizes):
            raise InputError(f"{path}: block is {options.block}, but it has {len(sizes)}")
        return options.block - 1
    longest = sizes.index(max(sizes))
    if len(sizes) > 1:
        listing = ", ".join(f"{size:,}" for size in sizes[:20])
        notes.append(
            f"holds {len(sizes)} blocks of {listing} samples, and only block {longest + 1} was "
            f"read; for another, give {option('block', '1' if longest else '2')}"
        )
    return longest


def check_size(path: Path, values: float) -> None:
    """Refuse, before it is allocated, an array that no real recording needs."""
    if not 0 <= values <= MAX_VALUES:
        raise InputError(
            f"{path}: claims {values:,.0f} values, and the limit is {MAX_VALUES:,}; "
            "the file is damaged, or must be split"
        )


def check_claim(path: Path, claimed_bytes: int, held_bytes: int) -> None:
    """Refuse a header whose sizes no cutting-off of the file can explain."""
    if claimed_bytes > _MAX_CLAIM * held_bytes:
        raise InputError(
            f"{path}: a header claims {claimed_bytes:,} bytes where there are {held_bytes:,}, so "
            "the file is damaged or cut off; copy it again"
        )


def check_unpacked(path: Path, unpacked_bytes: int) -> None:
    """Refuse, before it is unpacked, a small file that would fill the memory."""
    if unpacked_bytes > _FREE_BYTES + _MAX_COMPRESSION * path.stat().st_size:
        raise InputError(
            f"{path}: claims to unpack to {unpacked_bytes:,} bytes, over the limit of "
            f"{_MAX_COMPRESSION} times its size; it is damaged, or holds no measured samples"
        )


def read_bytes(path: Path, max_bytes: int = MAX_WHOLE_BYTES) -> bytes:
    """A whole file."""
    read_head(path, 0)
    if path.stat().st_size > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes:,} bytes; split it")
    return path.read_bytes()


class BoundedFile(io.BufferedReader):
    """A file for a library that asks for as many bytes as a header claims."""

    def __init__(self, path: Path) -> None:
        super().__init__(io.FileIO(path))
        self._size = path.stat().st_size

    def read(self, size: int | None = -1, /) -> bytes:
        return super().read(-1 if size is None else min(size, self._size))


def import_extra(module: str, extra: str, subject: object) -> ModuleType:
    """Import an optional library, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{subject}: this format needs {module.partition('.')[0]}; install it with "
            f"pip install 'vitalrig[{extra}]'"
        ) from error


@contextmanager
def quiet_logger(name: str) -> Iterator[None]:
    """Keep a library from printing its own account of a damaged file beside ours."""
    names = [each for each in list(logging.root.manager.loggerDict) if each.split(".")[0] == name]
    loggers = [logger for each in names if not (logger := logging.getLogger(each)).disabled]
    for logger in loggers:
        logger.disabled = True
    try:
        yield
    finally:
        for logger in loggers:
            logger.disabled = False


@contextmanager
def damaged_as_input_error(path: Path, format_name: str) -> Iterator[None]:
    """Wrap a call into a library's parser, which may raise anything at a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        reason = str(error)[:200] or type(error).__name__
        raise InputError(
            f"{path}: not a readable {format_name} file ({reason}); copy or export it again"
        ) from error
