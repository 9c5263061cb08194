"""The bench entry of a Lab Streaming Layer source."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar, Literal, Self

from pydantic import Field, model_validator

from rig.bench.entry import DeviceEntry, Role
from rig.bench.stand_ins import PREFIX, load_stand_in
from rig.model import error_at

if TYPE_CHECKING:
    from dsp.signals import StreamKind
    from instruments.base.clock import Clock
    from instruments.base.protocols import Decoded, RawCapture
    from instruments.lsl.inlet import LslInlet


class LslEntry(DeviceEntry):
    """One stream that holds an ECG, a breathing belt, or both."""

    role: ClassVar[Role] = "reference"
    raw_suffix: ClassVar[str] = ".f64"

    driver: Literal["lsl"]
    host: str | None = Field(default=None, pattern=rf"^({PREFIX}.+|[\w.:-]+)$")
    """The computer that publishes the stream."""
    stream: str = Field(pattern=r"^[^'\n]+$")  # liblsl puts it between quotes in a query
    """The stream's name."""
    ecg_channel: int | None = Field(default=None, ge=1)
    """Counted from 1."""
    belt_channel: int | None = Field(default=None, ge=1)
    """The stream's channel that holds the belt, counted from 1."""
    belt_inverted: bool = False
    """Set it if the belt's signal falls on breathing in."""
    max_jitter_ms: float = Field(default=50, gt=0, le=1000)
    """A longer wait between two samples' stamps counts as lost samples."""

    @model_validator(mode="after")
    def _has_channels(self) -> Self:
        if self.ecg_channel == self.belt_channel:
            raise error_at("stream", "give ecg_channel, belt_channel or both, each its own number")
        return self

    def address_keys(self) -> tuple[str, ...]:
        return ("host",)

    def provides(self) -> frozenset[StreamKind]:
        inputs: dict[StreamKind, int | None] = {
            "ecg": self.ecg_channel,
            "respiration": self.belt_channel,
        }
        return frozenset(kind for kind, number in inputs.items() if number)

    def open(self, clock: Clock) -> LslInlet:
        from instruments.lsl.inlet import Channels, LslInlet, pylsl_for

        host = str(self.host)
        channels = Channels(
            self.ecg_channel, self.belt_channel, self.belt_inverted, self.max_jitter_ms
        )
        library = load_stand_in("pylsl")(host) if host.startswith(PREFIX) else pylsl_for(host)
        return LslInlet(library, host, self.stream, channels)

    @classmethod
    def decode(cls, raw: RawCapture) -> Decoded:
        from instruments.lsl.decode import decode

        return decode(raw)


ENTRIES = (LslEntry,)
