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
    platform: str  # as the `version` command names the chip family
    band_hz: tuple[float, float]
    max_slope_hz_s: float
    max_beat_hz: float
    max_sample_rate_hz: float  # complex 1x; twice that for real and complex 2x
    transmitters: _Places
    receivers: _Places
    rx_signs: tuple[int, ...] = (1, 1, 1, 1)
    has_bpm: bool = True  # whether its demo knows `bpmCfg`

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
        signs = [float(self.rx_signs[rx]) for rx in config.receivers]
        return np.array(signs * len(config.tx_masks))


BOARDS = {
    "awr1642": Board(
        "AWR1642", "xWR16xx", (76e9, 81e9), 100e12, 5e6, 6.25e6, ((0, 0), (4, 0)), _ROW
    ),
    "iwr6843isk": Board(
        "IWR6843ISK", "xWR68xx", (60e9, 64e9), 250e12, 10e6, 12.5e6, ((0, 1), (2, 0), (4, 1)), _ROW
    ),
    "awr6843aop": Board(
        "AWR6843AOP",
        "xWR68xx",
        (60e9, 64e9),
        250e12,
        10e6,
        12.5e6,
        transmitters=((0, 0), (2, 2), (0, 2)),
        receivers=((1, 1), (1, 0), (0, 1), (0, 0)),
        rx_signs=(1, -1, 1, -1),
        has_bpm=False,
    ),
}
