"""The base of a bench file's device entries."""

from __future__ import annotations

from datetime import date
from typing import TYPE_CHECKING, ClassVar, Literal, Protocol

from pydantic import Field

from rig.model import Model

if TYPE_CHECKING:
    from dsp.signals import StreamKind
    from instruments.base.clock import Clock
    from instruments.base.protocols import Decoded, Device, RawCapture

Role = Literal["radar", "imu", "reference", "generator", "table", "supply", "interlock"]


class DeviceEntry(Model):
    """One device of a bench file: where it is and how it is set up.

    A driver subclasses this, narrows `driver` to its names, sets `role`, and implements
    `address_keys` and `open`. A device that streams also implements `provides` and `decode`.
    """

    role: ClassVar[Role]
    raw_suffix: ClassVar[str] = ".bin"

    driver: str
    serial_number: str | None = None
    """For the report, where the device cannot tell its own."""
    calibration_due: date | None = None
    """The last day of its calibration. Later use rules out certifying a pass."""
    max_latency_ms: float = Field(default=100, gt=0)
    """Bound on the link's shortest delay: the alignment uncertainty when no marker is seen."""
    seat: str | None = None
    """Whose reference this is, where the cabin holds several people."""

    def address_keys(self) -> tuple[str, ...]:
        """Name the keys that say where the device is.

        Returns:
            Field names such as `port`. A real bench must give them; the twin fills them in.
        """
        raise NotImplementedError

    def provides(self) -> frozenset[StreamKind]:
        """The kinds of stream that this device records."""
        return frozenset()

    def open(self, clock: Clock) -> Device:
        """Open the transports and hand them to the driver.

        Args:
            clock: The bench's clock, which on the twin may run faster than real time.

        Returns:
            The driver, which the caller closes. One that streams is a `Source`.

        Raises:
            DeviceError: The device cannot be reached.
        """
        raise NotImplementedError

    @classmethod
    def decode(cls, raw: RawCapture) -> Decoded:
        """Decode what this driver recorded, with no device at hand.

        Args:
            raw: The recorded bytes, their arrival times, and what `Source.start` returned.

        Returns:
            The streams on the device's own clock, the count of lost samples, and the time pairs for
            the clock fit.
        """
        raise NotImplementedError


class BenchView(Protocol):
    """What a section of a bench file may ask of the whole bench, in its `check_against`."""

    @property
    def devices(self) -> dict[str, DeviceEntry]: ...

    def with_role(self, role: Role) -> dict[str, DeviceEntry]: ...

    def used_channels(self) -> list[tuple[str, int]]: ...
