"""The bench entry of a Polar H10."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar, Literal

from pydantic import Field

from rig.bench.entry import DeviceEntry, Role
from rig.bench.stand_ins import PREFIX, load_stand_in

if TYPE_CHECKING:
    from dsp.signals import StreamKind
    from instruments.base.clock import Clock
    from instruments.base.protocols import Decoded, RawCapture
    from instruments.polar.h10 import PolarH10


class PolarH10Entry(DeviceEntry):
    """A chest strap's ECG over Bluetooth. It has no input for the marker."""

    role: ClassVar[Role] = "reference"

    driver: Literal["polar_h10"]
    address: str | None = Field(default=None, min_length=1)
    """Its Bluetooth address; on macOS, the UUID that the system gave it."""

    def address_keys(self) -> tuple[str, ...]:
        return ("address",)

    def provides(self) -> frozenset[StreamKind]:
        return frozenset({"ecg"})

    def open(self, clock: Clock) -> PolarH10:
        from instruments.polar.h10 import PolarH10
        from instruments.transports.gatt import GattLink, bleak_client

        address = str(self.address)
        client_class = load_stand_in("bleak") if address.startswith(PREFIX) else bleak_client()
        return PolarH10(GattLink(address, client_class))

    @classmethod
    def decode(cls, raw: RawCapture) -> Decoded:
        from instruments.polar.decode import decode

        return decode(raw)


ENTRIES = (PolarH10Entry,)
