"""The bench entry of an Infineon BGT60TR13C."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, model_validator

from rig.bench.radar import FmcwEntry
from rig.bench.stand_ins import load_stand_in

if TYPE_CHECKING:
    from instruments.base.clock import Clock
    from instruments.base.protocols import Decoded, RawCapture
    from radar_fw.chirp.config import ChirpConfig
    from radar_fw.infineon.bgt60 import Bgt60
    from radar_fw.infineon.settings import Bgt60Settings


class Bgt60Entry(FmcwEntry):
    """A BGT60TR13C demo board, through Infineon's own Python SDK."""

    driver: Literal["bgt60tr13c"]
    uuid: str | None = None
    """The board's, as Infineon's tools show it."""
    twin_port: str | None = None
    """Written by a running twin, whose board is reached through a stand-in for the SDK."""
    start_ghz: float = 59.0
    """The frequency at a chirp's start."""
    end_ghz: float = 62.0
    """The frequency at a chirp's end."""
    sample_rate_mhz: float = Field(default=1, gt=0)
    """The sample rate within a chirp."""
    samples: int = Field(default=128, ge=8, le=4096)
    """Samples in each chirp."""
    chirps: int = Field(default=4, ge=1, le=512)
    """Chirps in each frame."""
    chirp_period_us: float = Field(default=200, gt=0)
    """The time from one chirp's start to the next."""
    frame_period_ms: float = Field(default=20, ge=1)
    """The time from one frame's start to the next."""
    receivers: tuple[Literal[1, 2, 3], ...] = Field(default=(1, 2, 3), min_length=1)
    """The receiving antennas in use."""
    high_pass_khz: Literal[20, 45, 70, 80] = 80
    """The cut-off of the receiver's high-pass filter."""
    low_pass_khz: Literal[500, 600] = 500
    """The cut-off of the receiver's anti-aliasing filter."""
    if_gain_db: int = Field(default=33, ge=18, le=60)
    """The gain of the receiver's intermediate-frequency amplifier."""
    tx_power_level: int = Field(default=31, ge=1, le=31)
    """The transmitter's power, in the SDK's steps."""

    @model_validator(mode="after")
    def _can_run(self) -> Self:
        if violations := list(self.settings.violations()):
            raise ValueError(". ".join(map(str, violations)))
        return self

    @property
    def settings(self) -> Bgt60Settings:
        from radar_fw.infineon.settings import Bgt60Settings

        return Bgt60Settings(
            start_hz=self.start_ghz * 1e9,
            end_hz=self.end_ghz * 1e9,
            sample_rate_hz=self.sample_rate_mhz * 1e6,
            samples=self.samples,
            chirps=self.chirps,
            chirp_period_s=self.chirp_period_us / 1e6,
            frame_period_s=self.frame_period_ms / 1e3,
            rx_mask=sum({1 << receiver - 1 for receiver in self.receivers}),
            high_pass_hz=self.high_pass_khz * 1e3,
            low_pass_hz=self.low_pass_khz * 1e3,
            if_gain_db=self.if_gain_db,
            tx_power_level=self.tx_power_level,
        )

    @property
    def chirp(self) -> ChirpConfig:
        return self.settings.chirp

    def address_keys(self) -> tuple[str, ...]:
        return ("uuid",)

    def open(self, clock: Clock) -> Bgt60:
        from radar_fw.infineon.bgt60 import Bgt60, vendor_sdk

        sdk = (
            load_stand_in("ifxradarsdk")(self.twin_port, self.timeout_s)
            if self.twin_port
            else vendor_sdk()
        )
        return Bgt60(sdk, str(self.uuid), self.settings, self.slot(clock))

    @classmethod
    def decode(cls, raw: RawCapture) -> Decoded:
        from radar_fw.infineon.capture import decode_capture

        return decode_capture(raw)


ENTRIES = (Bgt60Entry,)
