"""The chirp configuration that a TI `.cfg` file describes."""

from __future__ import annotations

import math
import re
from pathlib import Path

from instruments.base.errors import InputError
from instruments.base.text import read_text
from radar_fw.chirp import low_power
from radar_fw.chirp.commands import CfgCommand, parse_commands, setting
from radar_fw.chirp.config import ChirpConfig, SampleLayout, slope_step_hz_s

HIGH_PASS_1_HZ = (175e3, 235e3, 350e3, 700e3)
HIGH_PASS_2_HZ = (350e3, 700e3, 1400e3, 2800e3)
_LAST_CHIRP = 511
_AWR294X_FRAME_VALUES = 8
_PLATFORM = re.compile(r"^\s*%\s*Platform\s*:\s*([axi]wr\w{1,20}|am27\w{1,20})", re.I | re.M)
_KNOWN_PLATFORMS = re.compile(r".wr(1[2468]|6[48]|294|2x44|l6[48])", re.I)


def read_cfg(path: Path) -> ChirpConfig:
    """Read a TI `.cfg` file as the chirp configuration that the chip would run.

    Raises:
        InputError: The file is unreadable, its commands are invalid, or its chip is not known.
    """
    return parse_cfg(read_text(path), str(path))


def parse_cfg(text: str, source: str = "configuration") -> ChirpConfig:
    """Like `read_cfg`, for text. `source` names it in error messages."""
    platform = stated_platform(text)
    if platform and not _KNOWN_PLATFORMS.match(platform):
        raise low_power.unknown_chip(source, platform)
    return chirp_config(parse_commands(text, source), source)


def stated_platform(text: str) -> str:
    """The chip that TI's viewer names in a comment of the files that it writes, or nothing."""
    match = _PLATFORM.search(text)
    return match[1] if match else ""


def chirp_config(commands: tuple[CfgCommand, ...], source: str = "configuration") -> ChirpConfig:
    """What the chip runs after these commands, with the slope cut to its step as it does."""
    if low_power.chip_of(commands, source):
        return low_power.chirp_config(commands, source)
    flushes = [index for index, command in enumerate(commands) if command.name == "flushCfg"]
    since_flush = commands[flushes[-1] :] if flushes else commands
    latest = {command.name: command for command in since_flush}
    mode = latest.get("dfeDataOutputMode")
    if mode and mode.numbers(1) != [1]:
        raise mode.error("must be 1: continuous mode and advanced frames are not supported")
    for name in ("channelCfg", "profileCfg", "chirpCfg", "frameCfg"):
        if name not in latest:
            raise InputError(f"{source}: has no {name} line; give the .cfg that the radar ran")

    frame, channel = latest["frameCfg"], latest["channelCfg"]
    _, _, loops, frames, period_ms, trigger, delay_ms = frame_values(frame)
    if period_ms < 1e-3:
        raise frame.error("needs a frame period above 0 ms")
    rx_mask, tx_mask = channel.numbers(2)
    if len(channel.arguments) > 2 and channel.numbers(3)[2]:
        raise low_power.unknown_chip(channel.place, "cascade of several chips")
    profile, masks = _chirps(since_flush, frame, channel.whole("the TX mask", tx_mask, 1, 15))
    pattern = masks[:2] if is_phase_coded(commands, masks) else _shortest_pattern(masks)
    _, ghz, idle, adc_start, ramp_end, _, _, slope, tx_start, samples, ksps, hp1, hp2, gain = (
        profile.numbers(14)
    )
    if len(frame.arguments) == _AWR294X_FRAME_VALUES and frame.numbers(5)[4] != samples:
        raise frame.error(
            f"has 8 values as on an AWR294x, but the fifth is not the profile's {samples:g} "
            "samples; no known chip takes this line"
        )
    step_hz_s = slope_step_hz_s(ghz * 1e9)
    slope_hz_s = math.floor(slope * 1e12 / step_hz_s + 1e-6) * step_hz_s
    if min(ghz, slope_hz_s, ramp_end) <= 0 or ksps < 1 or min(idle, adc_start) < 0:
        raise profile.error("needs a frequency, slope, ramp time and sample rate above 0")
    layout, image_band = _layout(latest)
    return ChirpConfig(
        start_hz=ghz * 1e9,
        slope_hz_s=slope_hz_s,
        idle_s=idle / 1e6,
        adc_start_s=adc_start / 1e6,
        ramp_end_s=ramp_end / 1e6,
        samples=profile.whole("the samples", samples, 2, 16384),
        sample_rate_hz=ksps * 1e3,
        rx_mask=channel.whole("the RX mask", rx_mask, 1, 15),
        tx_masks=pattern,
        loops=frame.whole("the loops", loops, 1, 1024) * (len(masks) // len(pattern)),
        frame_period_s=period_ms / 1e3,
        frames=frame.whole("the frames", frames, 0, 2**31),
        layout=layout,
        image_band=image_band,
        rx_gain_db=int(gain) & 0x3F,  # the two bits above choose the RF gain target
        high_pass_hz=(
            HIGH_PASS_1_HZ[profile.whole("the first high-pass", hp1, 0, 3)],
            HIGH_PASS_2_HZ[profile.whole("the second high-pass", hp2, 0, 3)],
        ),
        tx_start_s=tx_start / 1e6,
        hardware_trigger=trigger == 2,
        trigger_delay_s=delay_ms / 1e3,
    )


def frame_values(frame: CfgCommand) -> list[float]:
    """First and last chirp, loops, frames, period in ms, trigger, and its delay in ms."""
    count = len(frame.arguments)
    if count > _AWR294X_FRAME_VALUES:
        raise frame.error(f"has {count} values, which no known chip takes; SDK 3 has 7, AWR294x 8")
    values = frame.numbers(max(count, 7))
    if count == _AWR294X_FRAME_VALUES:
        del values[4]  # the sample count, which stands before the period
    return values


def is_awr294x(commands: tuple[CfgCommand, ...]) -> bool:
    """Whether `frameCfg` has the form that only the AWR294x takes."""
    frames = [command for command in commands if command.name == "frameCfg"]
    return bool(frames) and len(frames[-1].arguments) == _AWR294X_FRAME_VALUES


def is_phase_coded(commands: tuple[CfgCommand, ...], masks: tuple[int, ...]) -> bool:
    """Whether pairs of chirps use two transmitters at once, told apart by their signs (BPM)."""
    alike = len(set(masks)) == 1 and masks[0].bit_count() == 2
    return alike and len(masks) % 2 == 0 and setting(commands, "bpmCfg", 1) != 0


def _chirps(
    commands: tuple[CfgCommand, ...], frame: CfgCommand, enabled_tx: int
) -> tuple[CfgCommand, tuple[int, ...]]:
    """The one profile of the frame's chirps, and the TX mask of each chirp."""
    profiles = {c.numbers(1)[0]: c for c in commands if c.name == "profileCfg"}
    defined: dict[int, CfgCommand] = {}
    for chirp in (command for command in commands if command.name == "chirpCfg"):
        defined.update(dict.fromkeys(_chirp_range(chirp), chirp))
    used, masks = [], []
    for index in _chirp_range(frame):
        if index not in defined:
            raise frame.error(f"uses chirp {index}, which no chirpCfg defines")
        chirp = defined[index]
        _, _, profile_id, _, slope_offset, _, _, mask = chirp.numbers(8)
        if profile_id not in profiles:
            raise chirp.error(f"uses profile {profile_id:g}, which no profileCfg defines")
        used.append(profiles[profile_id])
        if slope_offset or used[-1].numbers(14)[1:] != used[0].numbers(14)[1:]:
            raise chirp.error("differs in shape from the profile of the frame; use one shape")
        masks.append(chirp.whole("the TX mask", mask, 0, 15))
        if masks[-1] & ~enabled_tx:
            raise chirp.error("uses a transmitter that channelCfg does not enable")
    return used[0], tuple(masks)


def _chirp_range(command: CfgCommand) -> range:
    low, high = command.numbers(2)
    first = command.whole("the first chirp", low, 0, _LAST_CHIRP)
    return range(first, command.whole("the last chirp", high, first, _LAST_CHIRP) + 1)


def _shortest_pattern(masks: tuple[int, ...]) -> tuple[int, ...]:
    """Chirps that repeat within a loop count as more loops, not as more antennas."""
    lengths = range(1, len(masks) + 1)
    return next(masks[:n] for n in lengths if masks[:n] * (len(masks) // n) == masks)


def _layout(latest: dict[str, CfgCommand]) -> tuple[SampleLayout, bool]:
    width, form = 2, 1
    if adc := latest.get("adcCfg"):
        values = adc.numbers(2)
        width, form = (
            adc.whole("the width", values[0], 0, 2),
            adc.whole("the format", values[1], 0, 2),
        )
    real, swap, blocks, four_lanes = form == 0, 0.0, 1.0, False
    if buffer := latest.get("adcbufCfg"):
        four_lanes = len(buffer.arguments) == 4  # only the xWR14xx has no subframe field
        only_real, swap, blocks, _ = buffer.numbers(4 if four_lanes else 5)[-4:]
        real = real or only_real == 1
    headers = False
    if stream := latest.get("lvdsStreamCfg"):
        _, header, content, _ = stream.numbers(4)
        headers = bool(content) and (bool(header) or content != 1)
    layout = SampleLayout(
        lanes=4 if four_lanes else 2,
        real=real,
        bits=12 + 2 * width,
        q_first=swap == 1,
        interleaved=blocks == 0 and not four_lanes,
        headers=headers,
    )
    return layout, form == 2
