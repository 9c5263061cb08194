"""The bench entry of a WitMotion WT901 or HWT901."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar, Literal

from pydantic import Field

from rig.bench.imu import SerialImuEntry

if TYPE_CHECKING:
    from dsp.signals import StreamKind
    from instruments.base.clock import Clock
    from instruments.base.protocols import Decoded, RawCapture
    from instruments.witmotion.wt901 import Wt901


class WitMotionEntry(SerialImuEntry):
    """A WitMotion IMU on the table. It has no input for the marker."""

    bytes_per_sample: ClassVar[int] = 22

    driver: Literal["witmotion_wt901"]
    baud: int = Field(default=115_200, gt=0)
    """The rate stored in the unit."""
    rate_hz: Literal[100, 200] = 200
    """The sample rate."""

    def provides(self) -> frozenset[StreamKind]:
        return frozenset({"acceleration"})

    def open(self, clock: Clock) -> Wt901:
        from instruments.transports.serial import SerialLink
        from instruments.witmotion.wt901 import Wt901

        link = SerialLink(str(self.port), self.baud)
        return Wt901(link, self.rate_hz, self.axes, self.filter_delay_ms / 1000)

    @classmethod
    def decode(cls, raw: RawCapture) -> Decoded:
        from instruments.witmotion.decode import decode

        return decode(raw)


ENTRIES = (WitMotionEntry,)
