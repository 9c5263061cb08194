"""The table's interlock input."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar, Literal

from rig.bench.entry import DeviceEntry, Role

if TYPE_CHECKING:
    from instruments.base.clock import Clock
    from instruments.interlock import SerialInterlock

_BAUD = 9600  # slow enough for a long loop of plain wire


class InterlockEntry(DeviceEntry):
    """A serial port whose TX is wired to its RX through normally closed switches."""

    role: ClassVar[Role] = "interlock"

    driver: Literal["serial_interlock"]
    port: str | None = None
    """The serial port that the switches are wired to."""

    def address_keys(self) -> tuple[str, ...]:
        return ("port",)

    def open(self, clock: Clock) -> SerialInterlock:
        from instruments.interlock import SerialInterlock
        from instruments.transports.serial import SerialLink

        assert self.port is not None
        return SerialInterlock(SerialLink(self.port, _BAUD), clock)


ENTRIES = (InterlockEntry,)
