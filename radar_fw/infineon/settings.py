"""The chirps of a BGT60TR13C, and what its chip allows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dsp.signals import FloatArray
from radar_fw.chirp.config import ChirpConfig, SampleLayout
from radar_fw.chirp.rules import Violation

TOP_COUNT = 4095  # of the 12-bit ADC

# An L, in half wavelengths. Which way each arm points on the board is unconfirmed.
_RECEIVERS = np.array([(1.0, 0.0), (0.0, 1.0), (0.0, 0.0)])
_BAND_HZ = (58e9, 63.5e9)
_MAX_SAMPLE_RATE_HZ = 4e6


@dataclass(frozen=True)
class Bgt60Settings:
    start_hz: float
    end_hz: float
    sample_rate_hz: float
    samples: int
    chirps: int
    chirp_period_s: float
    frame_period_s: float
    rx_mask: int
    high_pass_hz: float
    low_pass_hz: float
    if_gain_db: int
    tx_power_level: int

    @property
    def chirp(self) -> ChirpConfig:
        """The same frame in the terms of any FMCW radar. Each sample is one 16-bit word."""
        sampling_s = self.samples / self.sample_rate_hz
        return ChirpConfig(
            start_hz=self.start_hz,
            slope_hz_s=(self.end_hz - self.start_hz) / sampling_s,
            idle_s=self.chirp_period_s - sampling_s,
            adc_start_s=0.0,
            ramp_end_s=sampling_s,
            samples=self.samples,
            sample_rate_hz=self.sample_rate_hz,
            rx_mask=self.rx_mask,
            tx_masks=(1,),
            loops=self.chirps,
            frame_period_s=self.frame_period_s,
            layout=SampleLayout(real=True),
            rx_gain_db=self.if_gain_db,
            high_pass_hz=(self.high_pass_hz, 0.0),
        )

    @property
    def antennas(self) -> FloatArray:
        return _RECEIVERS[list(self.chirp.receivers)]

    def violations(self) -> Iterator[Violation]:
        chirp = self.chirp
        if not _BAND_HZ[0] <= self.start_hz < self.end_hz <= _BAND_HZ[1]:
            yield Violation("band", "sweep upwards, within 58 to 63.5 GHz")
        if self.sample_rate_hz > _MAX_SAMPLE_RATE_HZ:
            yield Violation("sample-rate", "lower the sample rate to at most 4 MHz")
        if chirp.idle_s <= 0:
            needed = f"{chirp.sampling_s * 1e6:g} µs"
            yield Violation("chirp-period", f"raise the chirp period above the {needed} sampled")
        if chirp.active_s >= self.frame_period_s:
            needed = f"{chirp.active_s * 1e3:g} ms"
            yield Violation("frame-period", f"raise the frame period above the chirps' {needed}")
