"""An FMCW frame in SI units, and what follows from it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from dsp.signals import SPEED_OF_LIGHT_M_S


def set_bits(mask: int) -> tuple[int, ...]:
    """The antennas, counted from 0, that a mask enables."""
    return tuple(bit for bit in range(mask.bit_length()) if mask >> bit & 1)


def _synthesiser_scale(start_hz: float) -> float:
    return 3.6 if start_hz > 70e9 else 2.7  # 77 GHz and 60 GHz parts


def frequency_step_hz(start_hz: float) -> float:
    """One step of the start frequency on a chip of this band."""
    return _synthesiser_scale(start_hz) * 1e9 / 2**26


def slope_step_hz_s(start_hz: float) -> float:
    """One step of the slope on a chip of this band."""
    return _synthesiser_scale(start_hz) * 900e15 / 2**26


@dataclass(frozen=True)
class SampleLayout:
    """How samples are laid out as 16-bit words."""

    lanes: Literal[2, 4] = 2  # 2 on xWR16xx, 18xx and 68xx; 4 on xWR12xx and 14xx
    real: bool = False
    bits: int = 16
    q_first: bool = False  # the demos of SDK 3 send Q before I; mmWave Studio sends I first
    interleaved: bool = False  # two lanes: receivers alternate, in place of one block each
    paired: bool = False  # two lanes: rewritten from a0 a1 b0 b1 to a0 b0 a1 b1
    offset_binary: bool = False  # 0x8000 was added to each word
    headers: bool = False  # the LVDS stream holds more than ADC samples
    shuffled: bool = False  # xWRL6432: the bits of four samples are spread over four words


@dataclass(frozen=True)
class ChirpConfig:
    """A frame of `loops` repeats of one chirp per entry of `tx_masks`."""

    start_hz: float
    slope_hz_s: float
    idle_s: float
    adc_start_s: float
    ramp_end_s: float
    samples: int
    sample_rate_hz: float
    rx_mask: int
    tx_masks: tuple[int, ...]
    loops: int
    frame_period_s: float
    frames: int = 0  # 0 is endless
    layout: SampleLayout = SampleLayout()
    image_band: bool = False  # "complex 2x": half of the spectrum is the image band
    rx_gain_db: int = 30
    high_pass_hz: tuple[float, float] = (175e3, 350e3)
    tx_start_s: float = 1e-6
    hardware_trigger: bool = False
    trigger_delay_s: float = 0.0
    bursts: int = 1  # the low-power chips spread a frame's chirps over bursts
    burst_period_s: float = 0.0
    accumulated: int = 1  # how many ramps those chips add up into each chirp

    @property
    def receivers(self) -> tuple[int, ...]:
        return set_bits(self.rx_mask)

    @property
    def channels(self) -> int:
        return len(self.tx_masks) * len(self.receivers)

    @property
    def chirps_per_frame(self) -> int:
        return self.loops * len(self.tx_masks)

    @property
    def sampling_s(self) -> float:
        return self.samples / self.sample_rate_hz

    @property
    def chirp_period_s(self) -> float:
        return (self.idle_s + self.ramp_end_s) * self.accumulated

    @property
    def burst_s(self) -> float:
        """How long the chirps of one burst take."""
        return self.chirp_period_s * self.chirps_per_frame / self.bursts

    @property
    def loop_period_s(self) -> float:
        """On average, where a frame has several bursts of several loops."""
        if self.bursts > 1:
            return self.burst_period_s * self.bursts / self.loops
        return self.chirp_period_s * len(self.tx_masks)

    @property
    def active_s(self) -> float:
        """How long the chirps of one frame take."""
        return (self.bursts - 1) * self.burst_period_s + self.burst_s

    @property
    def frame_rate_hz(self) -> float:
        return 1 / self.frame_period_s

    @property
    def end_hz(self) -> float:
        return self.start_hz + self.slope_hz_s * self.ramp_end_s

    @property
    def bandwidth_hz(self) -> float:
        """The part of the sweep that is sampled."""
        return self.slope_hz_s * self.sampling_s

    @property
    def carrier_hz(self) -> float:
        """The frequency at the middle of the sampled ramp, which sets the phase of a range bin."""
        return self.start_hz + self.slope_hz_s * (self.adc_start_s + self.sampling_s / 2)

    @property
    def range_resolution_m(self) -> float:
        return SPEED_OF_LIGHT_M_S / (2 * self.bandwidth_hz)

    @property
    def padded_samples(self) -> int:
        """TI's firmwares pad their range FFT to a power of two."""
        return 1 << (self.samples - 1).bit_length()

    @property
    def padded_bin_m(self) -> float:
        return self.range_resolution_m * self.samples / self.padded_samples

    @property
    def max_beat_hz(self) -> float:
        """The edge of the IF filter: 90 % of the band that the ADC can tell apart."""
        return 0.9 * self.sample_rate_hz / (2 if self.layout.real or self.image_band else 1)

    @property
    def max_range_m(self) -> float:
        return self.max_beat_hz * SPEED_OF_LIGHT_M_S / (2 * self.slope_hz_s)

    @property
    def max_speed_m_s(self) -> float:
        return SPEED_OF_LIGHT_M_S / self.carrier_hz / (4 * self.loop_period_s)

    @property
    def speed_resolution_m_s(self) -> float:
        return 2 * self.max_speed_m_s / self.loops

    @property
    def chirp_bytes(self) -> int:
        streamed = 4 if self.layout.lanes == 4 else len(self.receivers)  # idle lanes send zeros
        return self.samples * streamed * (2 if self.layout.real else 4)

    @property
    def frame_bytes(self) -> int:
        return self.chirp_bytes * self.chirps_per_frame

    @property
    def data_rate_bytes_s(self) -> float:
        return self.frame_bytes / self.frame_period_s


def layout_problem(config: ChirpConfig) -> str | None:
    """Why samples recorded with this configuration cannot be decoded, if so."""
    layout = config.layout
    if layout.headers:
        return "the LVDS stream holds headers or monitor data; use `lvdsStreamCfg -1 0 1 0`"
    if layout.lanes == 2 and not layout.real and config.channels * config.samples % 2:
        return "two lanes carry samples in pairs; use an even number of samples"
    if layout.shuffled and config.samples % 4:
        return "the xWRL6432 sends samples in fours; use a number of samples that divides by 4"
    return None
