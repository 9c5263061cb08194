"""What the command UART of TI's demo firmwares answers, as pure functions over text."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Literal

from instruments.base.protocols import Identity

PROMPT_END = b":/>"  # of `mmwDemo:/>`; the labs put other names before it
TWIN_LOT = "9999999"  # the lot number by which the twin's boards are known

Outcome = Literal["done", "error", "unknown", "exception", "rebooted", "none"]


@dataclass(frozen=True)
class ConsoleReply:
    outcome: Outcome
    lines: tuple[str, ...]  # without the echo and the prompt

    @property
    def text(self) -> str:
        return "; ".join(self.lines)


def parse_reply(data: bytes, sent: str = "") -> ConsoleReply:
    """Classify the firmware's reply to the command `sent`.

    `Ignored:` and `Debug:` lines are no errors, and an unknown command gets no `Error`.
    """
    text = re.sub(r"\w*:/>", "\n", data.decode("ascii", errors="replace"))
    stripped = (line.strip() for line in re.split(r"[\r\n]+", text))
    lines = tuple(line for line in stripped if line and line != sent)
    patterns: tuple[tuple[Outcome, str], ...] = (
        ("exception", r"Exception: "),
        ("rebooted", r"\*{20}"),
        ("unknown", r"is not recognized as a CLI command"),
        ("error", r"^Error"),
        ("done", r"^Done$"),
    )
    for outcome, pattern in patterns:
        if any(re.search(pattern, line) for line in lines):
            return ConsoleReply(outcome, lines)
    return ConsoleReply("none", lines)


def version_fields(reply: ConsoleReply) -> dict[str, str]:
    pairs = (line.partition(":") for line in reply.lines)
    return {label.strip(): value.strip() for label, colon, value in pairs if colon}


def identity(fields: dict[str, str], model: str) -> Identity:
    """Build an identity from the fields of `version`.

    The chip has no serial number, but its place on the wafer is as unique.
    """
    lot = fields.get("Lot number", "")
    die = re.findall(r"\d+", fields.get("Die coordinates in wafer", ""))
    return Identity(
        model=fields.get("Device Info", model),
        serial="-".join((lot, fields.get("Wafer number", ""), *die)) if lot else "",
        firmware=fields.get("mmWave SDK Version", ""),
        emulated=lot == TWIN_LOT,
    )
