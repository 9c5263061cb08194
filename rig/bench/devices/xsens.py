"""The bench entry of an Xsens MTi."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar, Literal

from pydantic import Field

from rig.bench.imu import SerialImuEntry

if TYPE_CHECKING:
    from dsp.signals import StreamKind
    from instruments.base.clock import Clock
    from instruments.base.protocols import Decoded, RawCapture
    from instruments.xsens.mti import XsensMti


class XsensMtiEntry(SerialImuEntry):
    """An Xsens MTi on the table."""

    raw_suffix: ClassVar[str] = ".xbus"
    bytes_per_sample: ClassVar[int] = 54

    driver: Literal["xsens_mti"]
    baud: int = Field(default=460_800, gt=0)
    """The rate stored in the unit."""
    rate_hz: Literal[100, 200, 400] = 200
    """The sample rate."""
    sync_line: int | None = Field(default=2, ge=0, le=255)
    """The number of the SyncIn line that gets the marker, 2 for In1; `null` if none does."""

    def provides(self) -> frozenset[StreamKind]:
        kinds: frozenset[StreamKind] = frozenset({"acceleration", "marker_edge"})
        return kinds - {"marker_edge"} if self.sync_line is None else kinds

    def open(self, clock: Clock) -> XsensMti:
        from instruments.transports.serial import SerialLink
        from instruments.xsens.mti import XsensMti

        link = SerialLink(str(self.port), self.baud)
        return XsensMti(link, self.rate_hz, self.sync_line, self.axes, self.filter_delay_ms / 1000)

    @classmethod
    def decode(cls, raw: RawCapture) -> Decoded:
        from instruments.xsens.decode import decode

        return decode(raw)


ENTRIES = (XsensMtiEntry,)
