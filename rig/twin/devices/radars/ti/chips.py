"""The emulated boards' hardware, from the data sheets and the boards' guides."""

from __future__ import annotations

from dataclasses import dataclass

Places = tuple[tuple[int, int], ...]  # azimuth and elevation, in half wavelengths


@dataclass(frozen=True)
class Chip:
    """A chip on its board. Limits are in the units of the console's commands."""

    platform: str  # as `version` prints it
    part: str
    platform_word: int  # in a packet's header
    band_ghz: tuple[float, float]
    max_sweep_ghz: float
    max_slope_mhz_us: float
    max_rate_ksps: float  # complex 1x, or real on a chip that has only real samples
    transmitters: Places
    receivers: Places
    tx_signs: tuple[int, ...] = (1, 1, 1, 1)
    rx_signs: tuple[int, ...] = (1, 1, 1, 1)
    adc_bits: int = 16


CHIPS = {
    "awr1642": Chip(
        platform="xWR16xx",
        part="AWR16xx non-secure",
        platform_word=0xA1642,
        band_ghz=(76, 81),
        max_sweep_ghz=4,
        max_slope_mhz_us=100,
        max_rate_ksps=6250,
        transmitters=((0, 0), (4, 0)),
        receivers=((0, 0), (1, 0), (2, 0), (3, 0)),
    ),
    "iwr6843isk": Chip(
        platform="xWR68xx",
        part="IWR68xx non-secure",
        platform_word=0xA6843,
        band_ghz=(60, 64),
        max_sweep_ghz=4,
        max_slope_mhz_us=250,
        max_rate_ksps=12500,
        transmitters=((0, 1), (2, 0), (4, 1)),
        receivers=((0, 0), (1, 0), (2, 0), (3, 0)),
    ),
    "awr6843aop": Chip(
        platform="xWR68xx",
        part="AWR68xx non-secure",
        platform_word=0xA6843,
        band_ghz=(60, 64),
        max_sweep_ghz=4,
        max_slope_mhz_us=250,
        max_rate_ksps=12500,
        transmitters=((0, 0), (2, 2), (0, 2)),
        receivers=((1, 1), (1, 0), (0, 1), (0, 0)),
        rx_signs=(1, -1, 1, -1),
    ),
    "awrl6844": Chip(
        platform="XWRL684x",
        part="AWRL6844",
        platform_word=0xA6844,
        band_ghz=(57, 64),
        max_sweep_ghz=7,
        max_slope_mhz_us=400,
        max_rate_ksps=25000,
        transmitters=((2, 2), (0, 2), (0, 0), (2, 0)),
        receivers=((0, 1), (0, 0), (1, 0), (1, 1)),
        tx_signs=(1, -1, 1, -1),
        adc_bits=12,
    ),
}
