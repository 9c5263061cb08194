"""The `.cfg` files of TI's low-power 60 GHz chips, the xWRL6844 and the xWRL6432."""

from __future__ import annotations

import re
from typing import Literal

from instruments.base.errors import InputError
from radar_fw.chirp.commands import CfgCommand, last_of, setting
from radar_fw.chirp.config import ChirpConfig, SampleLayout, set_bits

Chip = Literal["xWRL6844", "xWRL6432"]

_FRONT_END = ("channelCfg", "chirpComnCfg", "chirpTimingCfg", "frameCfg")
_IN_CABIN = {"runningMode", "sigProcChainCommonCfg"}
_ONLY_ON_6844 = {*_IN_CABIN, "antGeometryTX", "cfarProcCfg"}
_SAMPLE_CLOCK_HZ = {"xWRL6844": 200e6, "xWRL6432": 100e6}
_SHIFTED_CLOCK = 396 / 400  # under `apllFreqShiftEn 1`
_HIGH_PASS_HZ = (300e3, 350e3, 700e3, 1400e3, 2800e3)
_TOGETHER, _IN_TURN, _PHASE_CODED = 0, 1, 4  # how the transmitters are used


def unknown_chip(place: str, name: str) -> InputError:
    """The refusal of a file whose numbers would have to be guessed."""
    return InputError(
        f"{place}: is for a chip that is not known ({name}); the rig reads the files of the "
        "xWR12xx to xWR18xx, xWR64xx, xWR68xx, AWR294x, xWRL6432 and xWRL6844"
    )


def chip_of(commands: tuple[CfgCommand, ...], source: str = "configuration") -> Chip | None:
    """Which low-power chip these commands are for; None if they are for another family.

    Raises:
        InputError: They are for a low-power chip that is not known.
    """
    names = {command.name for command in commands}
    if not names & {"chirpComnCfg", "chirpTimingCfg"}:
        return None
    if (board := last_of(commands, "antGeometryBoard")) and board.arguments:
        if not (known := re.match(r"(?i).WRL6(84|43)", board.arguments[0])):
            raise unknown_chip(board.place, board.arguments[0][:30])
        return "xWRL6844" if known[1] == "84" else "xWRL6432"
    if setting(commands, "chirpTimingCfg", 4) > 70:
        raise unknown_chip(source, "a low-power chip at 77 GHz, such as the xWRL1432")
    four_by_four = setting(commands, "channelCfg", 0) > 7 or setting(commands, "channelCfg", 1) > 3
    return "xWRL6844" if four_by_four or names & _ONLY_ON_6844 else "xWRL6432"


def is_in_cabin(commands: tuple[CfgCommand, ...]) -> bool:
    """Whether these commands are for the xWRL6844's in-cabin demo."""
    return any(command.name in _IN_CABIN for command in commands)


def chirp_config(commands: tuple[CfgCommand, ...], source: str = "configuration") -> ChirpConfig:
    """What a low-power chip runs after these commands.

    Raises:
        InputError: A line is missing or invalid.
    """
    chip = chip_of(commands, source) or "xWRL6432"
    channel, common, timing, frame = (_needed(commands, name, source) for name in _FRONT_END)
    paired_bits = chip == "xWRL6844" and not is_in_cabin(commands)
    rx_mask, tx_mask = (_antenna_mask(channel, mask, paired_bits) for mask in channel.numbers(2))
    divider, _, _, samples, pattern, ramp_end_us, high_pass = common.numbers(7)
    idle_us, skipped, tx_start_us, slope_mhz_us, start_ghz = timing.numbers(5)
    if min(start_ghz, slope_mhz_us, ramp_end_us) <= 0 or min(idle_us, skipped) < 0:
        raise timing.error("needs a frequency, slope and ramp time above 0")
    rate_hz = _SAMPLE_CLOCK_HZ[chip] / common.whole("the rate divider", divider, 1, 255)
    if setting(commands, "apllFreqShiftEn"):
        rate_hz *= _SHIFTED_CLOCK
    tx_masks = _tx_masks(common, pattern, tx_mask)

    burst_chirps, accumulated, burst_us, bursts, period_ms, frames = _frame_values(commands, frame)
    chirps = frame.whole("the chirps", burst_chirps, 1, 65535)
    chirps *= frame.whole("the bursts", bursts, 1, 65535)
    if chirps % (transmitters := tx_mask.bit_count()):
        raise frame.error(f"has {chirps} chirps; give a multiple of {transmitters} transmitters")
    # The skipped samples include the filter's delay, so TI's files seem to sample past the ramp.
    latest_start_s = max(0.0, ramp_end_us / 1e6 - samples / rate_hz)
    return ChirpConfig(
        start_hz=start_ghz * 1e9,
        slope_hz_s=slope_mhz_us * 1e12,
        idle_s=idle_us / 1e6,
        adc_start_s=min(skipped / rate_hz, latest_start_s),
        ramp_end_s=ramp_end_us / 1e6,
        samples=common.whole("the samples", samples, 2, 1024),
        sample_rate_hz=rate_hz,
        rx_mask=rx_mask,
        tx_masks=tx_masks,
        loops=chirps // len(tx_masks),
        frame_period_s=period_ms / 1e3,
        frames=frame.whole("the frames", frames, 0, 2**31),
        layout=_layout(chip),
        high_pass_hz=(175e3, _HIGH_PASS_HZ[common.whole("the high-pass", high_pass, 0, 4)]),
        tx_start_s=tx_start_us / 1e6,
        bursts=int(bursts),
        burst_period_s=burst_us / 1e6,
        accumulated=frame.whole("the accumulated chirps", accumulated, 0, 64) or 1,
    )


def _needed(commands: tuple[CfgCommand, ...], name: str, source: str) -> CfgCommand:
    if (command := last_of(commands, name)) is None:
        raise InputError(f"{source}: has no {name} line; give the .cfg that the radar ran")
    return command


def _antenna_mask(channel: CfgCommand, given: float, paired_bits: bool) -> int:
    """One bit for each antenna. The xWRL6844's demo has two, either of which enables it."""
    mask = channel.whole("a mask", given, 1, 255 if paired_bits else 15)
    return sum({1 << bit // 2 for bit in set_bits(mask)}) if paired_bits else mask


def _tx_masks(common: CfgCommand, pattern: float, enabled: int) -> tuple[int, ...]:
    if pattern == _IN_TURN:
        return tuple(1 << bit for bit in set_bits(enabled))
    if pattern not in (_TOGETHER, _PHASE_CODED):
        raise common.error(f"has {pattern:g} for the TX pattern; give 0, 1 (in turn) or 4 (BPM)")
    return (enabled,) * (enabled.bit_count() if pattern == _PHASE_CODED else 1)


def _frame_values(commands: tuple[CfgCommand, ...], frame: CfgCommand) -> list[float]:
    if len(frame.arguments) > 6:
        raise frame.error(f"has {len(frame.arguments)} values; a low-power chip takes 6")
    chirps, accumulated, burst_us, bursts, period_ms, frames = frame.numbers(6)
    if frames and last_of(commands, "sigProcChainCommonCfg"):
        # The in-cabin demo may run each burst as a frame of the front end, and time its own.
        bursts, burst_us, frames = bursts * frames, period_ms * 1e3, 0
        period_ms = setting(commands, "sigProcChainCommonCfg", 2)
    if period_ms < 1e-3 or (bursts > 1 and burst_us < 1e-3):
        raise frame.error("needs a frame period and a burst period above 0")
    return [chirps, accumulated, burst_us, bursts, period_ms, frames]


def _layout(chip: Chip) -> SampleLayout:
    if chip == "xWRL6844":
        return SampleLayout(real=True)
    return SampleLayout(real=True, bits=12, interleaved=True, shuffled=True)
