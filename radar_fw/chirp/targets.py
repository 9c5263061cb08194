"""Which board and firmware a `.cfg` file was written for, by the commands in it."""

from __future__ import annotations

import re
from collections.abc import Iterator

from radar_fw.chirp import low_power
from radar_fw.chirp.cfg import is_awr294x
from radar_fw.chirp.commands import CfgCommand, last_of, setting
from radar_fw.chirp.rules import Violation

_TELLING_COMMANDS = {
    "vitalSignsCfg": "vital_signs_lab",
    "vitalsign": "vital_signs_tracking",
    "runningMode": "in_cabin",
    "dynamicRACfarCfg": "in_cabin",
    "fovCfg": "in_cabin",
    "zoneDef": "in_cabin",
}
_DEMO_COMMAND = "cfarFovCfg"  # which no other firmware of SDK 3 has
_PLATFORMS_WITHOUT_DRIVER = re.compile(r".wr1[248]", re.IGNORECASE)


def newer_chip(commands: tuple[CfgCommand, ...]) -> str | None:
    """The chip that a valid file is for, unless that is one of mmWave SDK 3."""
    return low_power.chip_of(commands) or ("AWR294x" if is_awr294x(commands) else None)


def chip_without_driver(commands: tuple[CfgCommand, ...], platform: str) -> str | None:
    """The chip of a valid file, if no driver is for it. `platform` is the one the file states."""
    if chip := newer_chip(commands):
        return None if chip == "xWRL6844" else chip
    return platform if _PLATFORMS_WITHOUT_DRIVER.match(platform) else None


def likely_board(commands: tuple[CfgCommand, ...], platform: str) -> str:
    """The driver that suits a valid file best. `platform` is the one that the file states."""
    if low_power.chip_of(commands):
        return "awrl6844"
    if setting(commands, "profileCfg", 1) > 70:
        return "awr1642"
    if "AOP" in platform.upper():
        return "awr6843aop"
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


def firmware_violations(commands: tuple[CfgCommand, ...], output: str) -> Iterator[Violation]:
    """Whether a valid file was written for another firmware than the one that gives `output`."""
    if low_power.chip_of(commands):
        if output == "in_cabin" and not last_of(commands, "runningMode"):
            problem = "the in-cabin firmware needs a runningMode line"
            yield Violation("firmware", f"{problem}; give its own .cfg, or another `output`")
        return
    likely = likely_output(commands)
    if likely in ("adc", "demo"):
        fits = output in ("adc", "demo") or not last_of(commands, _DEMO_COMMAND)
    else:  # the tracking demo has most of the in-cabin demo's commands
        fits = output == likely or (likely, output) == ("in_cabin", "vital_signs_tracking")
    if not fits:
        remedy = f"give `output: {likely}`, or a .cfg for the firmware of `output: {output}`"
        yield Violation("firmware", f"its commands are those of another firmware; {remedy}")
    elif output == "vital_signs_lab" and not last_of(commands, "vitalSignsCfg"):
        yield Violation("firmware", "the lab insists on vitalSignsCfg; start from its own .cfg")
