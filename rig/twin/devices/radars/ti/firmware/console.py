"""What the consoles of all TI firmwares share: echo, prompt, and how numbers are read."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Protocol

from radar_fw.chirp.config import ChirpConfig

BAUD = 115_200
INVALID_USAGE = "Invalid usage of the CLI command"

_LINE_BYTES = 255
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?")


def atof(word: str) -> float:
    """Read a number as C does: as far as it goes, and 0 where there is none."""
    match = _NUMBER.match(word)
    return float(match[0]) if match else 0.0


def power_of_two_above(count: float) -> int:
    """The smallest power of two that is at least `count`."""
    return 1 << max(0, int(count) - 1).bit_length()


@dataclass(frozen=True)
class Line:
    """A command that the firmware took."""

    name: str
    values: tuple[float, ...]


@dataclass(frozen=True)
class Setup:
    """What a firmware runs after `sensorStart`."""

    chirps: ChirpConfig
    lines: tuple[Line, ...]
    streams_lvds: bool
    phase_coded: bool = False  # the transmitters send together, told apart by their signs
    data_baud: int | None = None  # where the firmware sets it

    def latest(self, name: str) -> tuple[float, ...]:
        """The values of the last line of this name; none if there was no such line."""
        return next((line.values for line in reversed(self.lines) if line.name == name), ())


class FrontEnd(Protocol):
    """The part of the board that a firmware starts and stops."""

    def start(self, setup: Setup) -> None: ...

    def stop(self, after_next_frame: bool = False) -> None: ...


class RefusedError(Exception):
    """The firmware prints this reason, and takes the next command."""


class HangError(Exception):
    """The firmware prints these lines, if any, and never prompts again."""


class ConsoleEmulator:
    """One boot of a firmware. A subclass runs the commands."""

    prompt = "mmwDemo:/>"
    line_end = "\n\r"
    done = "Done\n\r"

    def __init__(self, title: str) -> None:
        self._title = title
        self._typed = ""
        self.deaf = False

    def banner(self) -> bytes:
        return (self._printed("*" * 42, self._title, "*" * 42) + self.prompt).encode()

    def receive(self, data: bytes) -> bytes:
        """The receiver is off while a command runs, so what follows a line's end is lost."""
        if self.deaf:
            return b""
        typed, *ending = re.split(r"([\r\n])", data.decode("latin-1"), maxsplit=1)
        self._typed = (self._typed + typed)[:_LINE_BYTES]
        if not ending:
            return data
        echo = typed + self.echo_of(ending[0])
        line, self._typed = self._typed, ""
        try:
            answer = self._answer(line) + self.prompt
        except HangError as hang:
            self.deaf = True
            answer = self._printed(*hang.args)
        return (echo + answer).encode("latin-1")

    def echo_of(self, line_end: str) -> str:
        raise NotImplementedError

    def run(self, name: str, words: list[str]) -> list[str] | None:
        """Run a command. Returns what it prints before `Done`; None for an unknown name."""
        raise NotImplementedError

    def _answer(self, line: str) -> str:
        if line.startswith("%"):
            return self._printed("Skipped")
        if not (words := line.split()):
            return ""
        try:
            said = self.run(words[0], words[1:])
        except RefusedError as refusal:
            return self._printed(f"Error: {refusal}", "Error -1")
        if said is None:
            return self._printed(f"'{words[0]}' is not recognized as a CLI command")
        return self._printed(*said) + self.done

    def _printed(self, *lines: str) -> str:
        return "".join(line + self.line_end for line in lines)


def labelled(fields: dict[str, str]) -> list[str]:
    """The lines of `version`."""
    return [f"{label:<24}: {value}" for label, value in fields.items()]
