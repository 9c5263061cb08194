"""How each family of TI firmwares is configured, started and stopped."""

from __future__ import annotations

import logging
import re
from collections.abc import Callable
from typing import Protocol

from radar_fw.chirp.commands import CfgCommand, last_of
from radar_fw.ti.console import Console

_log = logging.getLogger(__name__)

_FOR_THE_VIEWER = ("interiorBounds",)  # TI's viewer reads these from the file, and never sends them
_NEVER_SENT = ("sensorStart", "sensorStop", *_FOR_THE_VIEWER)
_NO_CALIBRATION_DATA = "calibData 0 0 0"
# Lines that switch something off. Some builds insist on them, and others refuse them.
_SWITCHED_OFF = re.compile(rf"{_NO_CALIBRATION_DATA}$|(bpmCfg|calibDcRangeSig) \S+ 0 ")


class Dialect(Protocol):
    """A configuration, and the commands with which one family of firmwares takes it."""

    commands: tuple[CfgCommand, ...]
    start_line: str
    stop_line: str
    configures_once: bool  # in each boot; after a stop it can only be resumed

    def configure(self, console: Console, sdk_version: str) -> None:
        """Stop the sensor and send the whole configuration, without starting it."""

    def cause_of_hang(self, said: str) -> str:
        """The likely cause and cure, when the firmware said this and hung at its start."""


class Sdk3Dialect:
    """The firmwares of mmWave SDK 3 and earlier. `output` names one, as in a bench file."""

    start_line, stop_line = "sensorStart", "sensorStop"

    def __init__(self, commands: tuple[CfgCommand, ...], output: str) -> None:
        self.commands, self._output = commands, output
        overhead = output == "in_cabin" and not last_of(commands, "zoneDef")
        self.configures_once = overhead or output == "vital_signs_tracking"

    def configure(self, console: Console, sdk_version: str) -> None:
        """`calibData` is required from SDK 3.5 on, so its do-nothing form is added there."""
        console.ask(self.stop_line)
        console.run("flushCfg")
        for command in self.commands:
            if _SWITCHED_OFF.match(str(command)):
                if console.ask(str(command)).outcome != "done":
                    _log.info("%s: refused, which changes nothing: %s", command.place, command)
            elif command.name not in _NEVER_SENT:
                console.run(str(command), command.place)
        has_calibration = list(map(int, re.findall(r"\d+", sdk_version))) >= [3, 5]
        if has_calibration and not last_of(self.commands, "calibData"):
            console.ask(_NO_CALIBRATION_DATA)

    def cause_of_hang(self, said: str) -> str:
        if "cli.c" in said:
            return "channelCfg, adcCfg and lowPower cannot change after the first start of a boot"
        if self.configures_once:
            return (
                "this firmware takes one configuration a boot, and has probably had one: press "
                "its reset button before each run, or give the radar a `relay_port`"
            )
        if self._output in ("adc", "demo"):
            return (
                "the demo stops like this when its own processing refuses the chirps, most often "
                "for the number of loops (try 16), a CFAR window or its memory; check that the "
                "board runs the demo of mmWave SDK 3.5, whose rules `rig chirp` knows"
            )
        return f"the likely cause is a .cfg for another firmware than `output: {self._output}`"


class LowPowerDialect:
    """The firmwares of the xWRL6844. `wait_one_frame` sleeps for a frame period."""

    start_line, stop_line = "sensorStart 0 0 0 0", "sensorStop 0"
    configures_once = False

    def __init__(
        self, commands: tuple[CfgCommand, ...], wait_one_frame: Callable[[], None]
    ) -> None:
        self.commands, self._wait_one_frame = commands, wait_one_frame

    def configure(self, console: Console, sdk_version: str) -> None:
        """Low-power mode is kept off, since in it the sensor could not be stopped again."""
        console.run(self.stop_line)
        self._wait_one_frame()  # a stop is answered at once, and takes effect after the frame
        for command in self.commands:
            if command.name == "lowPowerCfg":
                console.run("lowPowerCfg 0", command.place)
            elif command.name not in _NEVER_SENT:
                console.run(str(command), command.place)

    def cause_of_hang(self, said: str) -> str:
        return (
            "the likely cause is a frame that does not fit the firmware's memory or timing; "
            "try TI's own .cfg for this firmware"
        )
