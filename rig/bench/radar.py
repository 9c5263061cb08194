"""What the bench entries of all radars have in common."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from instruments.base.errors import InputError
from rig.bench.entry import DeviceEntry, Role

if TYPE_CHECKING:
    from dsp.signals import StreamKind
    from instruments.base.clock import Clock


@dataclass(frozen=True)
class Flashed:
    """The image that was written, and the version that the radar reported afterwards."""

    sha256: str
    version: str


class RadarEntry(DeviceEntry):
    """A radar. Its figures are known from the bench file alone, with no device at hand."""

    role: ClassVar[Role] = "radar"

    @property
    def frame_rate_hz(self) -> float:
        raise NotImplementedError

    @property
    def carrier_hz(self) -> float:
        raise NotImplementedError

    @property
    def max_range_m(self) -> float:
        raise NotImplementedError

    @property
    def data_rate_bytes_s(self) -> float:
        """What a capture takes on disk."""
        raise NotImplementedError

    def provides(self) -> frozenset[StreamKind]:
        return frozenset({"radar"})

    def check_firmware(self, image: Path) -> None:
        """Raise `InputError` unless `flash` could write this image. Touches no device."""
        raise InputError(f"{image}: the {self.driver} driver cannot flash; only TI boards can")

    def flash(self, image: Path, clock: Clock) -> Flashed:
        """Write an image to a radar that is not open, and read its version back."""
        self.check_firmware(image)
        raise NotImplementedError
