"""What the radar subsystem of an SDK 3 chip makes of its profiles, chirps and frame."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from radar_fw.chirp.config import ChirpConfig, SampleLayout
from rig.twin.devices.radars.ti.chips import Chip
from rig.twin.devices.radars.ti.firmware.console import HangError, Line

_FIRST_HIGH_PASS_KHZ, _SECOND_HIGH_PASS_KHZ = (175, 235, 350, 700), (350, 700, 1400, 2800)
_MIN_RATE_KSPS = 2000
_MIN_CHIRP_US = 13
_MIN_FRAME_GAP_US = 250
_MAX_FRAME_MS = 1342
_SLACK = 1e-6  # for rounding


class _Profile(NamedTuple):
    number: float
    start_ghz: float
    idle_us: float
    adc_start_us: float
    ramp_end_us: float
    tx_back_off: float
    tx_phase: float
    slope_mhz_us: float
    tx_start_us: float
    samples: float
    rate_ksps: float
    first_high_pass: float
    second_high_pass: float
    gain: float


def require(holds: object) -> None:
    """The demos end in an assertion where the front end or their processing returns an error."""
    if not holds:
        raise HangError


def frame_of(lines: Sequence[Line], chip: Chip) -> ChirpConfig:
    """The frame that these lines set, with one entry of `tx_masks` for each chirp of a loop.

    Raises:
        HangError: The chip cannot run it.
    """
    latest = {line.name: line.values for line in lines}
    require(latest.keys() >= {"channelCfg", "frameCfg"})
    rx_mask, tx_mask, _ = map(int, latest["channelCfg"])
    require(0 < rx_mask < 16 and 0 < tx_mask < 2 ** len(chip.transmitters))
    first, last, loops, frames, period_ms, trigger, delay_ms = latest["frameCfg"]
    require(0 <= first <= last <= 511 and 1 <= loops <= 255)
    profile, masks = _chirps(lines, int(first), int(last))
    require(all(mask and mask | tx_mask == tx_mask for mask in masks))

    width, form = map(int, latest.get("adcCfg", (2, 1)))
    _, real, swap, blocks, _ = latest.get("adcbufCfg", (-1, 0, 0, 1, 1))
    require(width in range(3) and form in range(3))
    step_mhz_us = (3.6 if chip.band_ghz[0] > 70 else 2.7) * 900e3 / 2**26
    profile = profile._replace(
        slope_mhz_us=math.floor(profile.slope_mhz_us / step_mhz_us + _SLACK) * step_mhz_us
    )
    _check_profile(profile, chip, complex_1x=form == 1)
    active_us = (profile.idle_us + profile.ramp_end_us) * len(masks) * int(loops)
    require(active_us + _MIN_FRAME_GAP_US - _SLACK <= 1000 * period_ms <= 1000 * _MAX_FRAME_MS)
    return ChirpConfig(
        start_hz=profile.start_ghz * 1e9,
        slope_hz_s=profile.slope_mhz_us * 1e12,
        idle_s=profile.idle_us / 1e6,
        adc_start_s=profile.adc_start_us / 1e6,
        ramp_end_s=profile.ramp_end_us / 1e6,
        samples=int(profile.samples),
        sample_rate_hz=profile.rate_ksps * 1e3,
        rx_mask=rx_mask,
        tx_masks=masks,
        loops=int(loops),
        frame_period_s=period_ms / 1e3,
        frames=int(frames),
        layout=SampleLayout(
            real=form == 0 or real == 1,
            bits=12 + 2 * width,
            q_first=swap == 1,
            interleaved=blocks == 0,
        ),
        image_band=form == 2,
        rx_gain_db=int(profile.gain) % 64,
        high_pass_hz=(
            1e3 * _FIRST_HIGH_PASS_KHZ[int(profile.first_high_pass)],
            1e3 * _SECOND_HIGH_PASS_KHZ[int(profile.second_high_pass)],
        ),
        hardware_trigger=trigger == 2,
        trigger_delay_s=delay_ms / 1e3,
    )


def _chirps(lines: Sequence[Line], first: int, last: int) -> tuple[_Profile, tuple[int, ...]]:
    """The demos look for one profile that all chirps of the frame use."""
    profiles = {line.values[0]: line.values for line in lines if line.name == "profileCfg"}
    newest_first = [line.values for line in reversed(lines) if line.name == "chirpCfg"]
    used, masks = set(), []
    for index in range(first, last + 1):
        defining = [chirp for chirp in newest_first if chirp[0] <= index <= chirp[1]]
        require(defining)
        used.add(defining[0][2])
        masks.append(int(defining[0][7]))
    require(len(used) == 1 and used <= profiles.keys())
    return _Profile(*profiles[used.pop()]), tuple(masks)


def _check_profile(profile: _Profile, chip: Chip, complex_1x: bool) -> None:
    low_ghz, high_ghz = chip.band_ghz
    sweep_ghz = profile.slope_mhz_us * profile.ramp_end_us / 1000
    require(0 < profile.slope_mhz_us <= chip.max_slope_mhz_us)
    require(low_ghz <= profile.start_ghz <= high_ghz - sweep_ghz + _SLACK)
    require(sweep_ghz <= chip.max_sweep_ghz + _SLACK)
    require(_MIN_RATE_KSPS <= profile.rate_ksps <= chip.max_rate_ksps * (1 if complex_1x else 2))
    require(profile.samples >= 2 and profile.idle_us >= 0 and profile.adc_start_us >= 0)
    sampling_us = 1000 * profile.samples / profile.rate_ksps
    require(profile.adc_start_us + sampling_us <= profile.ramp_end_us + _SLACK)
    require(profile.idle_us + profile.ramp_end_us >= _MIN_CHIRP_US - _SLACK)
    require(0 <= profile.first_high_pass < 4 and 0 <= profile.second_high_pass < 4)
