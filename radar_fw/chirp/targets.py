"""Which board and firmware a `.cfg` file was written for, by the commands in it."""

from __future__ import annotations

from radar_fw.chirp import low_power
from radar_fw.chirp.cfg import is_awr294x
from radar_fw.chirp.commands import CfgCommand, last_of, setting

_TELLING_COMMANDS = {
    "vitalSignsCfg": "vital_signs_lab",
    "vitalsign": "vital_signs_tracking",
    "runningMode": "in_cabin",
    "dynamicRACfarCfg": "in_cabin",
    "zoneDef": "in_cabin",
}


def newer_chip(commands: tuple[CfgCommand, ...]) -> str | None:
    """The chip that a valid file is for, unless that is one of mmWave SDK 3."""
    return low_power.chip_of(commands) or ("AWR294x" if is_awr294x(commands) else None)


def likely_board(commands: tuple[CfgCommand, ...]) -> str:
    """The driver that suits a valid file best."""
    if low_power.chip_of(commands):
        return "awrl6844"
    if setting(commands, "profileCfg", 1) > 70:
        return "awr1642"
    phases = last_of(commands, "compRangeBiasAndRxChanPhase")
    alternating = phases is not None and [word[0] for word in phases.arguments[3:4]] == ["-"]
    for_64xx_demo = last_of(commands, "cfarFovCfg") and not last_of(commands, "bpmCfg")
    return "awr6843aop" if alternating or for_64xx_demo else "iwr6843isk"


def likely_output(commands: tuple[CfgCommand, ...]) -> str:
    """The `output` that suits a valid file best."""
    for name, output in _TELLING_COMMANDS.items():
        if last_of(commands, name):
            return output
    streams = setting(commands, "lvdsStreamCfg", 2) or setting(commands, "adcLogging")
    monitor = last_of(commands, "guiMonitor")
    shows = monitor is not None and not set(monitor.arguments) <= {"-1", "0"}
    return "demo" if shows and not streams else "adc"
