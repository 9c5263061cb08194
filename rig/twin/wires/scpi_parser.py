"""SCPI as an instrument reads it: messages, header forms, arguments and the error queue."""

from __future__ import annotations

import math
import re
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

_QUEUE_DEPTH = 20
_SPECIAL = re.compile(rb"""[\n;,#("']""")
_CLOSERS = {b"(": b")", b'"': b'"', b"'": b"'"}
_NODE = re.compile(r"(\[)?:?([A-Za-z0-9*]+)(#)?:?\]?")

Argument = str | bytes


class ScpiError(Exception):
    """Raised by a handler to queue an error and drop its command."""

    def __init__(self, code: int, text: str) -> None:
        super().__init__(code, text)
        self.code, self.text = code, text


class NotYet(Exception):
    """Raised by a handler to hold its command, and those behind it, until a later tick."""


@dataclass(frozen=True)
class ScpiCommand:
    """One command: its full header, the number after a `#` node, and its arguments."""

    header: str
    args: tuple[Argument, ...] = ()
    suffix: int = 1

    def text(self, index: int = 0) -> str:
        value = self._argument(index)
        if isinstance(value, bytes):
            raise ScpiError(-168, "Block data not allowed")
        return value.strip("\"'")

    def word(self, index: int = 0) -> str:
        return self.text(index).upper()

    def number(self, index: int = 0) -> float:
        try:
            value = float(self.text(index))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise ScpiError(-224, "Illegal parameter value")
        return value

    def boolean(self, index: int = 0) -> bool:
        word = self.word(index)
        return word == "ON" if word in ("ON", "OFF") else self.number(index) != 0

    def block(self, index: int = 0) -> bytes:
        value = self._argument(index)
        if not isinstance(value, bytes):
            raise ScpiError(-161, "Invalid block data")
        return value

    def channel(self, default: int = 1) -> int:
        """The channel of a trailing `(@n)`."""
        last = self.args[-1] if self.args else ""
        found = re.fullmatch(r"\(@\s*(\d{1,3})\s*\)", last) if isinstance(last, str) else None
        return int(found[1]) if found else default

    def _argument(self, index: int) -> Argument:
        if index >= len(self.args):
            raise ScpiError(-109, "Missing parameter")
        return self.args[index]


Handler = Callable[[ScpiCommand], str | None]


def take_message(data: bytes) -> tuple[list[ScpiCommand], int] | None:
    """The commands of the first whole message and its length, or None if more must come."""
    units: list[list[Argument]] = [[]]
    start = place = 0
    block: bytes | None = None
    while found := _SPECIAL.search(data, place):
        mark, place = found[0], found.end()
        if mark == b"#":
            if (span := _block_span(data, place)) is None:
                continue
            if span[1] > len(data):
                return None
            if not units[-1]:  # the block is the first argument, so the header lies before it
                units[-1].extend(_text(data[start : found.start()]).split()[:1])
            block, place = data[span[0] : span[1]], span[1]
        elif mark in _CLOSERS:
            close, end = data.find(_CLOSERS[mark], place), data.find(b"\n", place)
            if close >= 0 and not 0 <= end < close:
                place = close + 1
        else:
            field = _text(data[start : found.start()])
            if block is not None:
                units[-1].append(block)
            else:
                units[-1].extend([field] if units[-1] else field.split(None, 1))
            start, block = place, None
            if mark == b"\n":
                return _with_full_headers(units), place
            if mark == b";":
                units.append([])
    return None


def _text(data: bytes) -> str:
    return data.decode("ascii", errors="replace").strip()


def _block_span(data: bytes, place: int) -> tuple[int, int] | None:
    digits = data[place : place + 1]
    if not digits.isdigit():
        return None
    first = place + 1 + int(digits)
    count = data[place + 1 : first]
    return (first, first + int(count)) if count.isdigit() else None


def _with_full_headers(units: list[list[Argument]]) -> list[ScpiCommand]:
    """After a semicolon, a header without a leading colon goes on from the previous branch."""
    commands, branch = [], ""
    for header, *args in filter(None, units):
        name = header.upper() if isinstance(header, str) else "#"
        if not name.startswith("*"):
            name = name[1:] if name.startswith(":") else branch + name
            branch = name[: name.rfind(":") + 1]
        commands.append(ScpiCommand(name, tuple(args)))
    return commands


def _compile(pattern: str) -> re.Pattern[str]:
    parts = []
    for optional, name, numbered in _NODE.findall(pattern):
        short = "".join(letter for letter in name if not letter.islower())
        node = f":(?:{re.escape(name.upper())}|{re.escape(short)})"
        node += r"(\d{0,3})" if numbered else ""
        parts.append(f"(?:{node})?" if optional else node)
    return re.compile("".join(parts) + (r"\?" if pattern.endswith("?") else ""))


class CommandSet:
    """An instrument's commands, written as in its manual: `OUTPut#[:STATe]?`."""

    def __init__(self, identity: str, no_error: str = '+0,"No error"') -> None:
        self.errors: deque[str] = deque()
        self._handlers: list[tuple[re.Pattern[str], Handler]] = []
        self.add("*IDN?", lambda _: identity)
        self.add("*CLS", lambda _: self.errors.clear())
        self.add("*OPC?", lambda _: "1")
        self.add("*WAI", lambda _: None)
        self.add("SYSTem:VERSion?", lambda _: "1994.0")
        self.add(
            "SYSTem:ERRor[:NEXT]?", lambda _: self.errors.popleft() if self.errors else no_error
        )

    def add(self, pattern: str, handler: Handler) -> None:
        """A later pattern wins over an earlier one."""
        self._handlers.insert(0, (_compile(pattern), handler))

    def push_error(self, code: int, text: str) -> None:
        if len(self.errors) >= _QUEUE_DEPTH:
            self.errors[-1] = '-350,"Queue overflow"'
        else:
            self.errors.append(f'{code:+d},"{text}"')

    def execute(self, command: ScpiCommand) -> str | None:
        """Run one command and return its reply, if it has one. May raise `NotYet`."""
        try:
            for pattern, handler in self._handlers:
                if found := pattern.fullmatch(":" + command.header):
                    suffix = int(next(filter(None, found.groups()), 1))
                    return handler(ScpiCommand(command.header, command.args, suffix))
            raise ScpiError(-113, "Undefined header")
        except ScpiError as error:
            self.push_error(error.code, error.text)
            return None
