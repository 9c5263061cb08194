"""What each supported TI board can do, and where its antennas are."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dsp.signals import FloatArray
from radar_fw.chirp.config import ChirpConfig, set_bits

_Places = tuple[tuple[int, int], ...]  # azimuth and elevation, in half wavelengths
_ROW: _Places = ((0, 0), (1, 0), (2, 0), (3, 0))


@dataclass(frozen=True)
class Board:
    """Limits are those of the chip's data sheet."""

    name: str
    platform: str  # a pattern for what the `version` command calls its chip family
    demo: str  # the build of TI's demo that it runs
    band_hz: tuple[float, float]
    max_slope_hz_s: float
    max_sample_rate_hz: float  # complex 1x; twice that for real and complex 2x
    transmitters: _Places
    receivers: _Places
    rx_signs: tuple[int, ...] = (1, 1, 1, 1)
    tx_signs: tuple[int, ...] = (1, 1, 1, 1)
    max_sweep_hz: float = 4e9

    @property
    def low_power(self) -> bool:
        """Whether it takes the commands of TI's low-power SDK, and not those of SDK 3."""
        return self.demo.startswith("xWRL")

    def antennas(self, config: ChirpConfig) -> FloatArray | None:
        """The virtual array; None if a chirp uses several transmitters, or one the board lacks."""
        senders = [set_bits(mask) for mask in config.tx_masks]
        if any(len(tx) != 1 or tx[0] >= len(self.transmitters) for tx in senders):
            return None
        tx_places = np.array([self.transmitters[tx[0]] for tx in senders], dtype=np.float64)
        rx_places = np.array([self.receivers[rx] for rx in config.receivers], dtype=np.float64)
        return (tx_places[:, None] + rx_places).reshape(-1, 2)

    def channel_signs(self, config: ChirpConfig) -> FloatArray:
        """-1 for each channel whose antenna is fed from the opposite side."""
        tx_signs = [self.tx_signs[mask.bit_length() - 1] for mask in config.tx_masks]
        rx_signs = [float(self.rx_signs[rx]) for rx in config.receivers]
        return np.outer(tx_signs, rx_signs).ravel()


BOARDS = {
    "awr1642": Board(
        name="AWR1642",
        platform="WR16",
        demo="xWR16xx",
        band_hz=(76e9, 81e9),
        max_slope_hz_s=100e12,
        max_sample_rate_hz=6.25e6,
        transmitters=((0, 0), (4, 0)),
        receivers=_ROW,
    ),
    "iwr6843isk": Board(
        name="IWR6843ISK",
        platform="WR6[48]",
        demo="xWR68xx",
        band_hz=(60e9, 64e9),
        max_slope_hz_s=250e12,
        max_sample_rate_hz=12.5e6,
        transmitters=((0, 1), (2, 0), (4, 1)),
        receivers=_ROW,
    ),
    "awr6843aop": Board(
        name="AWR6843AOP",
        platform="WR6[48]",
        demo="xWR64xx",
        band_hz=(60e9, 64e9),
        max_slope_hz_s=250e12,
        max_sample_rate_hz=12.5e6,
        transmitters=((0, 0), (2, 2), (0, 2)),
        receivers=((1, 1), (1, 0), (0, 1), (0, 0)),
        rx_signs=(1, -1, 1, -1),
    ),
    "awrl6844": Board(
        name="AWRL6844",
        platform="WRL684",
        demo="xWRL684x",
        band_hz=(57e9, 64e9),
        max_slope_hz_s=400e12,
        max_sample_rate_hz=12.5e6,
        transmitters=((2, 2), (0, 2), (0, 0), (2, 0)),
        receivers=((0, 1), (0, 0), (1, 0), (1, 1)),
        tx_signs=(1, -1, 1, -1),
        max_sweep_hz=7e9,
    ),
}
