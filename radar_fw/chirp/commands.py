"""The lines of a TI `.cfg` file."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from instruments.base.errors import InputError
from instruments.base.text import read_text

_COMMENT = re.compile(r"%|#|//")
_PROMPT = re.compile(r"^\s*\w+:/>")  # lines pasted from a console


@dataclass(frozen=True)
class CfgCommand:
    """One line for the command UART."""

    name: str
    arguments: tuple[str, ...]
    place: str = ""  # file and line

    def __str__(self) -> str:
        return " ".join((self.name, *self.arguments))

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.place}: {self.name} {problem}")

    def numbers(self, count: int) -> list[float]:
        """The first `count` arguments. Any further ones are left alone."""
        if len(self.arguments) < count:
            raise self.error(f"needs {count} values but has {len(self.arguments)}")
        return [self._number(word) for word in self.arguments[:count]]

    def whole(self, what: str, value: float, low: int, high: int) -> int:
        if value != int(value) or not low <= value <= high:
            raise self.error(f"has {value:g} for {what}; give a whole number, {low} to {high}")
        return int(value)

    def _number(self, word: str) -> float:
        # Stricter than float(): the firmware would read anything else as 0 without a complaint.
        if re.fullmatch(r"[-+]?(\d{1,12}\.?\d*|\.\d+)([eE][-+]?\d)?", word, re.ASCII):
            return float(word)
        raise self.error(f"has {word[:20]!r} where a number belongs; write it like 57.14")


def parse_commands(text: str, source: str = "configuration") -> tuple[CfgCommand, ...]:
    """The commands of a `.cfg`, without comments and blank lines."""
    commands = []
    for number, line in enumerate(text.splitlines(), start=1):
        words = _COMMENT.split(_PROMPT.sub("", line.replace("\ufeff", "")), 1)[0].split()
        if words:
            commands.append(CfgCommand(words[0], tuple(words[1:]), f"{source}, line {number}"))
    return tuple(commands)


def read_commands(path: Path) -> tuple[CfgCommand, ...]:
    """Read the commands of a TI `.cfg` file."""
    return parse_commands(read_text(path), str(path))


def last_of(commands: tuple[CfgCommand, ...], name: str) -> CfgCommand | None:
    """The last command of this name, which is the one that counts."""
    return next((command for command in reversed(commands) if command.name == name), None)


def setting(commands: tuple[CfgCommand, ...], name: str, index: int = 0) -> float:
    """One argument, counted from 0, of the last command of this name; 0 without the command."""
    command = last_of(commands, name)
    return command.numbers(index + 1)[index] if command else 0.0
