"""The bench entry of a XeThru X4."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar, Literal, Self

from pydantic import Field, model_validator

from rig.bench.radar import RadarEntry
from rig.model import error_at

if TYPE_CHECKING:
    from dsp.signals import StreamKind
    from instruments.base.clock import Clock
    from instruments.base.protocols import Decoded, RawCapture
    from radar_fw.xethru.x4 import X4

_PROFILE_RATE_HZ = 17.0
_FARTHEST_M = 9.6
_PULSE_RATE_HZ = 15.1875e6
_DAC_STEPS = 152
_MAX_DUTY = 0.95


class XethruEntry(RadarEntry):
    """An X4M03 or X4M200 on a serial port."""

    raw_suffix: ClassVar[str] = ".mcp"

    driver: Literal["xethru_x4"]
    port: str | None = None
    """The module's serial port."""
    baud: int = Field(default=115_200, gt=0)
    """The serial port's speed."""
    output: Literal["baseband", "respiration"] = "baseband"
    """`respiration` runs the X4M200's own profile, which also reports a breathing rate."""
    rate_hz: float = Field(default=_PROFILE_RATE_HZ, ge=1, le=1000)
    """Frames a second, as asked of the radar. Its timer gives 17.049 for 17."""
    range_m: tuple[float, float] = (0.2, 3.0)
    """From where to where it records."""
    band: Literal[3, 4] = 3
    """3 is 7.29 GHz and 4 is 8.748 GHz."""
    iterations: int = Field(default=16, ge=1, le=255)
    """How many sweeps of the threshold are summed into each frame."""
    pulses_per_step: int = Field(default=26, ge=1, le=65535)
    """How many pulses are summed at each step of the threshold."""

    @model_validator(mode="after")
    def _can_run(self) -> Self:
        if not 0 <= self.range_m[0] <= self.range_m[1] - 0.1 <= _FARTHEST_M - 0.1:
            raise error_at("range_m", f"give [start, end], 0.1 m apart or more, to {_FARTHEST_M} m")
        if self.output == "respiration" and self.rate_hz != _PROFILE_RATE_HZ:
            raise error_at("rate_hz", "the respiration profile runs at 17 Hz; remove this key")
        if self.active_s * self.rate_hz > _MAX_DUTY:
            raise error_at(
                "rate_hz",
                f"a sweep takes {self.active_s * 1e3:.1f} ms, too long for this rate; "
                "lower the rate, `iterations` or `pulses_per_step`",
            )
        return self

    @property
    def frame_rate_hz(self) -> float:
        from radar_fw.xethru.timer import true_rate_hz

        return true_rate_hz(self.rate_hz)

    @property
    def active_s(self) -> float:
        return self.iterations * self.pulses_per_step * _DAC_STEPS / _PULSE_RATE_HZ

    @property
    def carrier_hz(self) -> float:
        from radar_fw.xethru.messages import CARRIERS_HZ

        return CARRIERS_HZ[self.band]

    @property
    def max_range_m(self) -> float:
        return self.range_m[1]

    @property
    def data_rate_bytes_s(self) -> float:
        from radar_fw.xethru.messages import BIN_LENGTH_M

        return self.rate_hz * (48 + 8 * (self.range_m[1] - self.range_m[0]) / BIN_LENGTH_M)

    def address_keys(self) -> tuple[str, ...]:
        return ("port",)

    def provides(self) -> frozenset[StreamKind]:
        kinds: frozenset[StreamKind] = frozenset({"radar", "reported_breathing_rate"})
        return kinds if self.output == "respiration" else super().provides()

    def open(self, clock: Clock) -> X4:
        from instruments.transports.serial import SerialLink
        from radar_fw.xethru.x4 import X4, X4Settings

        settings = X4Settings(
            self.output,
            self.rate_hz,
            self.range_m,
            self.band,
            self.iterations,
            self.pulses_per_step,
        )
        link = SerialLink(str(self.port), self.baud)
        return X4(link, settings, self.timeout_s, self.slot(clock))

    @classmethod
    def decode(cls, raw: RawCapture) -> Decoded:
        from radar_fw.xethru.streams import decode_capture

        return decode_capture(raw)


ENTRIES = (XethruEntry,)
