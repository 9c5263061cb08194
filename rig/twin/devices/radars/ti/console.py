"""The command line of TI's firmwares: echo, prompt, and the rules of starting and stopping."""

from __future__ import annotations

import re
from collections.abc import Callable

from instruments.base.errors import InputError
from radar_fw.chirp.boards import Board
from radar_fw.chirp.cfg import CfgCommand, chirp_config
from radar_fw.chirp.config import ChirpConfig
from radar_fw.chirp.rules import chip_violations
from radar_fw.ti.replies import TWIN_LOT
from rig.twin.devices.radars.ti.firmwares import Firmware

_PROMPT = "mmwDemo:/>"
_LINE_BYTES = 255
_NEED_OUTPUT_MODE = ("profileCfg", "chirpCfg", "frameCfg")
_FIXED_BY_FIRST_START = ("channelCfg", "adcCfg", "lowPower")
_NOT_WHILE_RUNNING = [
    "adcbufCfg",
    "lvdsStreamCfg",
    "bpmCfg",
    "analogMonitor",
    "CQRxSatMonitor",
    "CQSigImgMonitor",
    "calibData",
]
_DONE = ["Done"]

OnStart = Callable[[ChirpConfig, tuple[CfgCommand, ...]], None]


def _failure(reason: str) -> list[str]:
    return [f"Error: {reason}", "Error -1"]


class _FirmwareHangError(Exception):
    """The firmware prints this, if anything, and never prompts again."""


class ConsoleEmulator:
    """One boot of a firmware."""

    def __init__(
        self, board: Board, firmware: Firmware, on_start: OnStart, on_stop: Callable[[], None]
    ) -> None:
        self._board, self._firmware = board, firmware
        self._on_start, self._on_stop = on_start, on_stop
        self._line = ""
        self._commands: list[CfgCommand] = []
        self._resent: set[str] = set()  # since the last start
        self._fixed: dict[str, tuple[str, ...]] | None = None
        self._running = self._hung = False

    def banner(self) -> bytes:
        title = f"{self._board.platform} MMW Demo {self._firmware.version}"
        return _printed(["*" * 42, title, "*" * 42]) + _PROMPT.encode()

    def receive(self, data: bytes) -> bytes:
        """The receiver is off while a command runs, so what follows a line's end is lost."""
        if self._hung:
            return b""
        typed, *ending = re.split(r"([\r\n])", data.decode("latin-1"), maxsplit=1)
        self._line = (self._line + typed)[:_LINE_BYTES]
        if not ending:
            return data
        echo = (typed + ("\r\n" if ending[0] == "\r" else "\n")).encode("latin-1")
        line, self._line = self._line, ""
        try:
            return echo + _printed(self._execute(line)) + _PROMPT.encode()
        except _FirmwareHangError as hang:
            self._hung = True
            return echo + _printed(list(hang.args))

    def _execute(self, line: str) -> list[str]:
        if line.startswith("%"):
            return ["Skipped"]
        if not (words := line.split()):
            return []
        name, arguments = words[0], tuple(words[1:])
        if name == "version":
            return self._version()
        if name == "sensorStart":
            return self._start(arguments)
        if name == "sensorStop":
            return self._stop()
        if name == "flushCfg":
            self._commands.clear()
            return _DONE
        if not self._firmware.knows(name):
            return [f"'{name}' is not recognized as a CLI command"]
        return self._configure(CfgCommand(name, arguments))

    def _configure(self, command: CfgCommand) -> list[str]:
        if self._running and command.name in _NOT_WHILE_RUNNING:
            return ["Ignored: This command is not allowed after sensor has started", *_DONE]
        if self._firmware.arguments.get(command.name) not in (None, len(command.arguments)):
            return _failure("Invalid usage of the CLI command")
        has_mode = any(sent.name == "dfeDataOutputMode" for sent in self._commands)
        if command.name in _NEED_OUTPUT_MODE and not has_mode:
            return _failure("Configuration is valid only if the DFE Output Mode is Chirp")
        self._commands.append(command)
        self._resent.add(command.name)
        return _DONE

    def _start(self, arguments: tuple[str, ...]) -> list[str]:
        if self._running:
            return ["Ignored: Sensor is already started", *_DONE]
        if problem := self._start_problem(arguments):
            return _failure(problem)
        commands = tuple(self._commands)
        fixed = {c.name: c.arguments for c in commands if c.name in _FIXED_BY_FIRST_START}
        if self._fixed not in (None, fixed):
            raise _FirmwareHangError("Exception: ./mss/mmw_cli.c, line 289.")
        try:
            config = chirp_config(commands)
        except InputError:
            raise _FirmwareHangError from None
        if any(chip_violations(config, self._board)):
            raise _FirmwareHangError
        calibration = ["Debug: Init Calibration Status = 0x7fe"] if self._fixed is None else []
        self._fixed, self._running = fixed, True
        self._resent.clear()
        self._on_start(config, commands)
        return [*calibration, *_DONE]

    def _start_problem(self, arguments: tuple[str, ...]) -> str | None:
        resume, full = arguments == ("0",), self._firmware.required <= self._resent
        if arguments and not resume:
            return "Reconfig is not supported"
        if self._fixed is None and not full:
            return "Full configuration must be provided before sensor can be started"
        if self._resent and not full:
            return "You have provided partial configuration between stop and this command"
        if resume == full:
            what = "complete new" if full else "no"
            return f"You have provided {what} configuration between stop and this command"
        return None

    def _stop(self) -> list[str]:
        if not self._running:
            return ["Ignored: Sensor is already stopped", *_DONE]
        self._running = False
        self._on_stop()
        return _DONE

    def _version(self) -> list[str]:
        fields = {
            "Platform": self._board.platform,
            "mmWave SDK Version": self._firmware.version,
            "Device Info": f"{self._board.name[:5]}xx non-secure ES 02.00",
            "RF F/W Version": "06.03.02.06.20.08.11",
            "RF F/W Patch": "00.00.00.00.00.00.00",
            "mmWaveLink Version": "01.02.06.06",
            "Lot number": TWIN_LOT,
            "Wafer number": "7",
            "Die coordinates in wafer": "X = 11, Y = 23",
        }
        return [*(f"{label:<24}: {value}" for label, value in fields.items()), *_DONE]


def _printed(lines: list[str]) -> bytes:
    return "".join(f"{line}\n\r" for line in lines).encode("latin-1")
