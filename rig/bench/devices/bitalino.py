"""The bench entry of a BITalino (r)evolution."""

from __future__ import annotations

from dataclasses import fields
from typing import TYPE_CHECKING, ClassVar, Literal, Self

from pydantic import Field, model_validator

from rig.bench.entry import DeviceEntry, Role
from rig.model import error_at

if TYPE_CHECKING:
    from dsp.signals import StreamKind
    from instruments.base.clock import Clock
    from instruments.base.protocols import Decoded, RawCapture
    from instruments.plux.bitalino import Bitalino


class BitalinoEntry(DeviceEntry):
    """A BITalino with an ECG sensor, a breathing belt or both, or with a phantom's sensor."""

    role: ClassVar[Role] = "reference"

    driver: Literal["bitalino"]
    port: str | None = None
    """A serial port such as /dev/rfcomm0 or COM5, or socket://host:port."""
    rate_hz: Literal[100, 1000] = 1000
    """The sample rate."""
    ecg_channel: int | None = Field(default=1, ge=1, le=6)
    """1 is A1; `null` if there is no ECG sensor."""
    belt_channel: int | None = Field(default=2, ge=1, le=6)
    """The analogue input that holds the belt, counted from 1; `null` for none."""
    belt_inverted: bool = False
    """Set it if the belt's signal falls on breathing in."""
    phantom_channel: int | None = Field(default=None, ge=1, le=4)
    """The channel of a phantom's position sensor, whose voltage rises as the plate moves out."""
    sync_channel: int | None = Field(default=None, ge=1, le=4)
    """The channel that gets the phantom's `sync` wire."""
    marker_input: Literal[1, 2] | None = 1
    """The digital input, I1 or I2, that gets the marker; `null` if none does."""

    @model_validator(mode="after")
    def _has_channels(self) -> Self:
        if self.phantom_channel and (self.ecg_channel or self.belt_channel):
            message = "a phantom is its own reference; set ecg_channel and belt_channel to null"
            raise error_at("phantom_channel", message)
        if self.sync_channel and self.phantom_channel in (None, self.sync_channel):
            raise error_at("sync_channel", "it needs a `phantom_channel`, on another channel")
        if self.ecg_channel == self.belt_channel and not self.phantom_channel:
            raise error_at("belt_channel", "give at least one sensor, each on its own channel")
        return self

    def address_keys(self) -> tuple[str, ...]:
        return ("port",)

    def provides(self) -> frozenset[StreamKind]:
        inputs: dict[StreamKind, int | None] = {
            "ecg": self.ecg_channel,
            "respiration": self.belt_channel or self.phantom_channel,
            "beats": self.phantom_channel,
            "marker_level": self.marker_input,
        }
        return frozenset(kind for kind, number in inputs.items() if number)

    def open(self, clock: Clock) -> Bitalino:
        from instruments.plux.bitalino import Bitalino, Wiring
        from instruments.transports.serial import SerialLink

        wiring = Wiring(**self.model_dump(include={field.name for field in fields(Wiring)}))
        return Bitalino(SerialLink(str(self.port), 115_200), clock, wiring)

    @classmethod
    def decode(cls, raw: RawCapture) -> Decoded:
        from instruments.plux.decode import decode

        return decode(raw)


ENTRIES = (BitalinoEntry,)
