"""Ways to restart a TI board into its bootloader, or into its firmware."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from instruments.base.clock import Clock
from instruments.transports.serial import ByteLink

RELAY_BAUD = 9600
RELAY_START, SOP2_RELAY, RESET_RELAY = 0xA0, 1, 2

_PRESS_S = 0.2
_BOOT_S = 1.5


class BootPins(Protocol):
    def restart(self, flashing: bool) -> None:
        """Set SOP2, pulse the reset line, and return once the board is up."""


class RelayPins:
    """A two-channel USB relay of the LCUS kind, closing the SOP2 jumper and the reset button."""

    def __init__(self, link: ByteLink, clock: Clock) -> None:
        self._link, self._clock = link, clock

    def restart(self, flashing: bool) -> None:
        self._switch(SOP2_RELAY, flashing, _PRESS_S)
        try:
            self._switch(RESET_RELAY, True, _PRESS_S)
        finally:
            self._switch(RESET_RELAY, False, _BOOT_S)

    def _switch(self, relay: int, closed: bool, settle_s: float) -> None:
        command = bytes((RELAY_START, relay, closed))
        self._link.write(command + bytes([sum(command) & 0xFF]))
        self._clock.sleep(settle_s)


class HandPins:
    """A person at the bench. `instruct` returns when they have done what it says."""

    def __init__(self, instruct: Callable[[str], object]) -> None:
        self._instruct = instruct

    def restart(self, flashing: bool) -> None:
        self._instruct(f"Set SOP2..0 to {'101' if flashing else '001'} and reset the board")
