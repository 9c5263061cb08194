"""The Keysight waveform generator."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar, Literal

from rig.bench.generator import GeneratorEntry
from rig.bench.visa import VisaEntry

if TYPE_CHECKING:
    from instruments.base.clock import Clock
    from instruments.keysight.generator import Keysight33500B


class KeysightGeneratorEntry(VisaEntry, GeneratorEntry):
    """A 33500B or 33600A with arbitrary waveforms."""

    sets_high_and_low: ClassVar[bool] = True
    driver_modules: ClassVar[tuple[str, ...]] = ("instruments.keysight.generator", "pyvisa_py")

    driver: Literal["keysight_33500b"]

    def open(self, clock: Clock) -> Keysight33500B:
        from instruments.keysight.generator import Keysight33500B
        from instruments.transports.scpi import ScpiLink

        assert self.resource is not None
        return Keysight33500B(ScpiLink(self.resource, visa_library=self.visa_library))


ENTRIES = (KeysightGeneratorEntry,)
