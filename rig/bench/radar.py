"""What the bench entries of all radars have in common."""

from __future__ import annotations

import itertools
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from pydantic import Field

from instruments.base.errors import InputError
from rig.bench.entry import DeviceEntry, Role

if TYPE_CHECKING:
    from dsp.signals import StreamKind
    from instruments.base.clock import Clock
    from radar_fw.chirp.config import ChirpConfig
    from radar_fw.chirp.multiplex import Slot
    from radar_fw.firmware.image import Flashed
    from rig.bench.model import Bench


class RadarEntry(DeviceEntry):
    """A radar. Its figures are known from the bench file alone, with no device at hand."""

    role: ClassVar[Role] = "radar"

    timeout_s: float = Field(default=5, gt=0, le=600)
    """How long to wait for the answer to a command."""
    slot_ms: float | None = Field(default=None, ge=0)
    """For radars that take turns: how far into each frame period this one's chirps begin."""
    clock_tolerance_ppm: float = Field(default=30, ge=0)
    """For radars that take turns: how far this one's crystal may be off."""
    start_jitter_ms: float = Field(default=5, ge=0)
    """For radars that take turns: by how much its start may miss its slot, either way."""

    @property
    def frame_rate_hz(self) -> float:
        raise NotImplementedError

    @property
    def active_s(self) -> float:
        """How long it transmits in each frame."""
        return 1 / self.frame_rate_hz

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

    def slot(self, clock: Clock) -> Slot:
        """When the driver is to start the radar."""
        from radar_fw.chirp.multiplex import AT_ONCE, TimedSlot

        if self.slot_ms is None:
            return AT_ONCE
        return TimedSlot(
            clock, 1 / self.frame_rate_hz, self.slot_ms / 1000, self.start_jitter_ms / 1000
        )


class FmcwEntry(RadarEntry):
    """A radar whose figures all follow from its chirps."""

    @property
    def chirp(self) -> ChirpConfig:
        raise NotImplementedError

    @property
    def frame_rate_hz(self) -> float:
        return self.chirp.frame_rate_hz

    @property
    def active_s(self) -> float:
        return self.chirp.active_s

    @property
    def carrier_hz(self) -> float:
        return self.chirp.carrier_hz

    @property
    def max_range_m(self) -> float:
        return self.chirp.max_range_m

    @property
    def data_rate_bytes_s(self) -> float:
        return self.chirp.data_rate_bytes_s


def check_slots(bench: Bench, duration_s: float) -> None:
    """Raise `InputError` if radars that take turns could transmit at once within this time."""
    from radar_fw.chirp.multiplex import Turns

    slotted = [
        (name, entry, entry.slot_ms / 1000)
        for name, entry in bench.devices.items()
        if isinstance(entry, RadarEntry) and entry.slot_ms is not None
    ]
    for (name, one, at_s), (other, two, then_s) in itertools.combinations(slotted, 2):
        pair = f"the radars `{name}` and `{other}`"
        if abs(one.frame_rate_hz / two.frame_rate_hz - 1) > 1e-9:
            raise InputError(f"{pair} can take turns only at one frame rate; make theirs equal")
        turns = Turns(1 / one.frame_rate_hz, one.active_s, two.active_s)
        drift_ppm = one.clock_tolerance_ppm + two.clock_tolerance_ppm
        jitter_s = (one.start_jitter_ms + two.start_jitter_ms) / 1000
        if (apart_s := turns.apart_for_s(then_s - at_s, drift_ppm, jitter_s)) < duration_s:
            best_s = turns.apart_for_s(turns.safest_delay_s, drift_ppm, jitter_s)
            best_ms = (at_s + turns.safest_delay_s) % turns.period_s * 1000
            remedy = f"give `{other}` the `slot_ms` {best_ms:.1f}"
            if best_s < duration_s:
                remedy = f"no slot holds over {best_s:.0f} s, so shorten the scenario or the chirps"
            raise InputError(
                f"the frames of {pair} may overlap after {apart_s:.0f} s of this "
                f"{duration_s:.0f} s capture, drift and start jitter included; {remedy}"
            )
