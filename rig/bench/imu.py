"""What the bench entries of serial IMUs share."""

from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from rig.bench.entry import DeviceEntry, Role
from rig.model import error_at

Axis = Literal["x", "y", "z", "-x", "-y", "-z"]

_BITS_PER_BYTE = 10  # 8N1
_MAX_LOAD = 0.8


class SerialImuEntry(DeviceEntry):
    role: ClassVar[Role] = "imu"
    bytes_per_sample: ClassVar[int]

    port: str | None = None
    """A serial port such as /dev/ttyUSB0 or COM4, or socket://host:port."""
    baud: int = Field(gt=0)
    rate_hz: int
    axes: tuple[Axis, Axis, Axis] = ("x", "y", "z")
    """The sensor's axes that point forward, left and up."""
    filter_delay_ms: float = Field(default=0, ge=0, le=200)
    """How long the sensor's filter delays the motion; it is taken off the samples' times."""

    def address_keys(self) -> tuple[str, ...]:
        return ("port",)

    @model_validator(mode="after")
    def _can_work(self) -> Self:
        if len({axis[-1] for axis in self.axes}) < 3:
            raise error_at("axes", "name each of x, y and z once")
        needed = self.rate_hz * self.bytes_per_sample * _BITS_PER_BYTE / _MAX_LOAD
        if self.baud < needed:
            raise error_at("baud", f"{self.rate_hz} Hz needs at least {needed:.0f} baud")
        return self
