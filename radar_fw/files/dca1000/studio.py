"""mmWave Studio's `LogFile.txt` and `.mmwave.json`, put into the commands of a `.cfg`."""

from __future__ import annotations

import json
import re
from dataclasses import replace
from typing import Any

from instruments.base.errors import InputError
from radar_fw.chirp.cfg import chirp_config
from radar_fw.chirp.commands import CfgCommand
from radar_fw.chirp.config import ChirpConfig, frequency_step_hz, set_bits, slope_step_hz_s

LOG_ENTRY = re.compile(r"API:(\w+),((?:-?\d{1,12},)+)")
_LOG_VALUES = {
    "ChannelConfig": 2,
    "AdcOutConfig": 2,
    "DataFmtConfig": 5,
    "LaneConfig": 1,
    "ProfileConfig": 14,
    "ChirpConfig": 8,
    "FrameConfig": 6,
}
_CHIP = re.compile(r"API:select_chip_version,[A-Z]*(\d\d)")
_FOUR_LANE_CHIPS = ("12", "14", "22")
_PROFILE_KEYS = (
    "profileId startFreqConst_GHz idleTimeConst_usec adcStartTimeConst_usec rampEndTime_usec - - "
    "freqSlopeConst_MHz_usec - numAdcSamples digOutSampleRate - - rxGain_dB"
)


def parse_log(text: str, source: str) -> ChirpConfig:
    """Read the chirp configuration from an mmWave Studio log.

    The log grows across runs, so later entries override earlier ones.
    """
    latest: dict[str, list[int]] = {}
    commands = []
    chips = _CHIP.findall(text)
    chip = chips[-1] if chips else ""
    for number, line in enumerate(text.splitlines(), start=1):
        for name, listed in LOG_ENTRY.findall(line):
            *values, status = map(int, listed.rstrip(",").split(","))
            if status == 0 and len(values) >= _LOG_VALUES.get(name, len(values) + 1):
                latest[name] = values
                commands += _from_log(name, values, chip, f"{source}, line {number}")
    for name in ("ChannelConfig", "ProfileConfig", "ChirpConfig", "FrameConfig"):
        if name not in latest:
            raise InputError(f"{source}: has no {name} entry; give the log of this capture")
    four_lanes = chip in _FOUR_LANE_CHIPS
    if "LaneConfig" in latest:
        four_lanes = len(set_bits(latest["LaneConfig"][0])) > 2
    swap, blocks = latest.get("DataFmtConfig", [0, 0, 0, 0, 1])[3:5]
    return _laid_out(chirp_config(tuple(commands), source), four_lanes, swap, blocks)


def _from_log(name: str, values: list[int], chip: str, place: str) -> list[CfgCommand]:
    if name == "ChannelConfig":
        return [_command("channelCfg", place, values[1], values[0])]
    if name == "AdcOutConfig":
        return [_command("adcCfg", place, *values[:2])]
    if name == "ChirpConfig":
        return [_command("chirpCfg", place, *values[:8])]
    if name == "FrameConfig":
        first, last, frames, loops, period = values[:5]
        return [_command("frameCfg", place, first, last, loops, frames, period * 5e-6, 1, 0)]
    if name != "ProfileConfig":
        return []
    profile, start, idle, adc_start, ramp_end, _, _, slope, tx_start, *rest = values[:14]
    # The steps differ by band. Only 60 to 60.75 GHz and 80 to 81 GHz share their codes.
    high_band = start * frequency_step_hz(77e9) < (81.01e9 if chip else 79.99e9)
    band_hz = 77e9 if high_band and chip not in ("64", "68") else 60e9
    ghz, mhz_us = start * frequency_step_hz(band_hz) / 1e9, slope * slope_step_hz_s(band_hz) / 1e12
    times_us = idle / 100, adc_start / 100, ramp_end / 100
    return [
        _command("profileCfg", place, profile, ghz, *times_us, 0, 0, mhz_us, tx_start / 100, *rest)
    ]


def parse_json(text: str, source: str) -> ChirpConfig:
    try:
        return _from_device(json.loads(text)["mmWaveDevices"][0], source)
    except json.JSONDecodeError as error:
        raise InputError(f"{source}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        ArithmeticError,
        RecursionError,
    ) as error:
        raise InputError(
            f"{source}: not as mmWave Studio writes it ({type(error).__name__}: "
            f"{str(error)[:80]}); export the configuration again"
        ) from None


def _from_device(device: dict[str, Any], source: str) -> ChirpConfig:
    rf, capture = device["rfConfig"], device.get("rawDataCaptureConfig", {})

    def command(name: str, settings: dict[str, Any], keys: str) -> CfgCommand:
        values = (0 if key == "-" else _number(settings[key]) for key in keys.split())
        return _command(name, source, *values)

    if rf.get("waveformType") == "advancedFrameChirp":
        sequence = rf.get("rlAdvFrameCfg_t", {}).get("frameSeq", {})
        if sequence.get("numOfSubFrames", 1) > 1:
            raise InputError(f"{source}: frames of several subframes are not supported")
    frame_keys = "chirpStartIdx chirpEndIdx numLoops numFrames framePeriodicity_msec - -"
    chirp_keys = "chirpStartIdx chirpEndIdx profileId - - - - txEnable"
    commands = (
        command("channelCfg", rf["rlChanCfg_t"], "rxChannelEn txChannelEn"),
        command("adcCfg", rf["rlAdcOutCfg_t"]["fmt"], "b2AdcBits b2AdcOutFmt"),
        *(command("profileCfg", p["rlProfileCfg_t"], _PROFILE_KEYS) for p in rf["rlProfiles"]),
        *(command("chirpCfg", c["rlChirpCfg_t"], chirp_keys) for c in rf["rlChirps"]),
        command("frameCfg", rf["rlFrameCfg_t"], frame_keys),
    )
    lanes = int(_number(capture.get("rlDevLaneEnable_t", {}).get("laneEn", 3)))
    form = capture.get("rlDevDataFmtCfg_t", {})
    swap, blocks = _number(form.get("iqSwapSel", 0)), _number(form.get("chInterleave", 1))
    return _laid_out(chirp_config(commands, source), len(set_bits(lanes)) > 2, swap, blocks)


def _number(value: Any) -> float:
    """Masks and the gain are hexadecimal strings."""
    return int(value, 16) if isinstance(value, str) and "x" in value.lower() else float(value)


def _command(name: str, place: str, *values: float) -> CfgCommand:
    return CfgCommand(name, tuple(f"{value:.10f}" for value in values), place)


def _laid_out(config: ChirpConfig, four_lanes: bool, swap: float, blocks: float) -> ChirpConfig:
    layout = replace(
        config.layout,
        lanes=4 if four_lanes else 2,
        q_first=swap == 1,
        interleaved=blocks == 0 and not four_lanes,
    )
    return replace(config, layout=layout)
