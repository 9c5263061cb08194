"""The driver of the command UART of TI's demo firmwares."""

from __future__ import annotations

import logging
import re
import time

from instruments.base.errors import DeviceError, DeviceUnderTestError
from instruments.transports.serial import ByteLink
from radar_fw.ti.replies import PROMPT_END, ConsoleReply, parse_reply, version_fields

_log = logging.getLogger(__name__)

BAUD = 115_200
_WAKE_TRIES = 3
_MAX_REPLY = 8192
_CRASH = re.compile(rb"Exception: .*\n")


class HungError(DeviceError):
    """The firmware no longer takes commands, and only a reset will help."""


class Console:
    """Sends commands to a TI firmware's command UART.

    The firmware has no input queue, so each command waits for the prompt of the last.
    """

    def __init__(self, link: ByteLink, timeout_s: float = 3.0) -> None:
        self._link, self._timeout_s = link, timeout_s
        self._unsolicited = b""
        self.boots = 0  # how often the firmware was seen to start afresh

    def wake(self) -> None:
        """Get a fresh prompt. The empty line also ends any junk in the firmware's line buffer."""
        if parse_reply(self._unsolicited + self._link.read(0.0)).outcome == "rebooted":
            self.boots += 1
        self._link.discard_input()
        self._unsolicited = b""
        for attempt in range(1, _WAKE_TRIES + 1):
            self._link.write(b"\n")
            received = self._link.read_until(PROMPT_END, self._timeout_s / _WAKE_TRIES)
            if received.endswith(PROMPT_END):
                return
            _log.info("%s: no prompt at try %d of %d", self._link.name, attempt, _WAKE_TRIES)
        raise HungError(
            f"{self._link.name}: the radar shows no prompt; check that this is its command port "
            "and that its boot pins are set to run, then reset it"
        )

    def ask(self, line: str) -> ConsoleReply:
        """Send a line, and return whatever the firmware made of it."""
        sent = line.encode("ascii")
        self._link.write(sent + b"\n")
        _log.debug("%s: sent %s", self._link.name, line)
        deadline, received = time.monotonic() + self._timeout_s, b""
        while (left_s := deadline - time.monotonic()) > 0:
            received = received[-_MAX_REPLY:] + self._link.read(left_s)
            _, echoed, answer = received.partition(sent)  # skips prompts that were left over
            if echoed and PROMPT_END in answer:
                _log.debug("%s: reply %.500r", self._link.name, answer)
                return parse_reply(answer)
            if _CRASH.search(received):
                break
        said = parse_reply(received, line).text[:200] or "nothing"
        raise HungError(
            f"{self._link.name}: the radar hung at `{line}` until a reset (it said {said})"
        )

    def run(self, line: str, place: str = "") -> ConsoleReply:
        """Send a line that must succeed."""
        reply = self.ask(line)
        if reply.outcome != "done":
            raise DeviceError(
                f"{place or self._link.name}: the radar refused `{line}` ({reply.text[:200]}); "
                "use a .cfg that was written for its firmware"
            )
        return reply

    def version(self) -> dict[str, str]:
        """The fields of `version`; none on a firmware that lacks the command."""
        return version_fields(self.ask("version"))

    def check_running(self) -> None:
        """Raise if the firmware has printed, unasked, that it crashed or started afresh."""
        if arrived := self._link.read(0.0):
            self._unsolicited = self._unsolicited[-1024:] + arrived
            reply = parse_reply(self._unsolicited)
            if reply.outcome == "rebooted":
                raise DeviceUnderTestError("the radar rebooted in mid-capture")
            if reply.outcome == "exception":
                raise DeviceUnderTestError(f"the radar's firmware crashed ({reply.text[-200:]})")

    def close(self) -> None:
        self._link.close()
