"""The Keysight waveform generator."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar, Literal

from pydantic import Field

from rig.bench.entry import DeviceEntry, Role

if TYPE_CHECKING:
    from instruments.base.clock import Clock
    from instruments.keysight.generator import Keysight33500B


class GeneratorEntry(DeviceEntry):
    """A 33500B or 33600A with arbitrary waveforms."""

    role: ClassVar[Role] = "generator"

    driver: Literal["keysight_33500b"]
    resource: str | None = None
    """Its VISA name, such as `TCPIP::<host>::5025::SOCKET`."""
    memory_points: int = Field(default=1_000_000, ge=10_000, le=64_000_000)
    """Per channel. A million points last 83 minutes."""

    def address_keys(self) -> tuple[str, ...]:
        return ("resource",)

    def open(self, clock: Clock) -> Keysight33500B:
        from instruments.keysight.generator import Keysight33500B
        from instruments.transports.scpi import ScpiLink

        assert self.resource is not None
        return Keysight33500B(ScpiLink(self.resource))


ENTRIES = (GeneratorEntry,)
