"""The console of the firmwares of mmWave SDK 3, and their rules of starting and stopping."""

from __future__ import annotations

from radar_fw.ti.replies import TWIN_LOT
from rig.twin.devices.radars.ti.chips import Chip
from rig.twin.devices.radars.ti.firmware import front_end, processing
from rig.twin.devices.radars.ti.firmware.builds import BY_DIRECTION, Build
from rig.twin.devices.radars.ti.firmware.console import (
    INVALID_USAGE,
    ConsoleEmulator,
    FrontEnd,
    HangError,
    Line,
    RefusedError,
    Setup,
    atof,
    labelled,
    power_of_two_above,
)

_NEED_OUTPUT_MODE = ("profileCfg", "chirpCfg", "frameCfg")
_FIXED_BY_FIRST_START = ("channelCfg", "adcCfg", "lowPower")
_FLUSHED = ("dfeDataOutputMode", *_NEED_OUTPUT_MODE, *_FIXED_BY_FIRST_START)
_NOT_WHILE_RUNNING = (
    "adcbufCfg",
    "lvdsStreamCfg",
    "bpmCfg",
    "analogMonitor",
    "CQRxSatMonitor",
    "CQSigImgMonitor",
    "calibData",
)
_MAX_DC_BINS = 32


class Sdk3Console(ConsoleEmulator):
    def __init__(self, chip: Chip, build: Build, version: str, radar: FrontEnd) -> None:
        super().__init__(f"{chip.platform} MMW Demo {version}")
        self.prompt = build.prompt
        self._chip, self._build, self._version, self._radar = chip, build, version, radar
        self._lines: list[Line] = []
        self._resent: set[str] = set()  # since the last start
        self._setup: Setup | None = None  # of the last start
        self._running = False

    def echo_of(self, line_end: str) -> str:
        return "\r\n" if line_end == "\r" else "\n"

    def run(self, name: str, words: list[str]) -> list[str] | None:
        if name == "version":
            return self._version_lines()
        if name == "sensorStart":
            return self._start(words)
        if name == "sensorStop":
            return self._stop()
        if name == "flushCfg":
            self._lines = [line for line in self._lines if line.name not in _FLUSHED]
            return []
        if not self._build.knows(name):
            return None
        if self._running and name in _NOT_WHILE_RUNNING:
            return ["Ignored: This command is not allowed after sensor has started"]
        self._take(Line(name, tuple(map(atof, words))))
        return []

    def _take(self, line: Line) -> None:
        name, values, build = line.name, line.values, self._build
        if build.arguments.get(name) not in (None, len(values)):
            raise RefusedError(INVALID_USAGE)
        modes = [sent.values for sent in self._lines if sent.name == "dfeDataOutputMode"]
        if name in _NEED_OUTPUT_MODE and modes[-1:] != [(1,)]:
            raise RefusedError("Configuration is valid only if the DFE Output Mode is Chirp")
        if name == "calibDcRangeSig" and name in build.arguments:
            _check_dc_removal(*values[2:])
        on_accelerator = build.processing and not build.processing.range_on_dsp
        if name == "adcbufCfg" and on_accelerator and values[4] != 1:
            raise RefusedError("chirpThreshold must be 1, multi-chirp is not allowed")
        self._lines = [*(sent for sent in self._lines if sent != line), line]
        if build.processing and name in BY_DIRECTION:
            if values[0] <= 0:  # a plain frame is subframe 0
                self._resent.add(f"{name} {values[1]:g}")
        else:
            self._resent.add(name)

    def _start(self, words: list[str]) -> list[str]:
        if self._running:
            return ["Ignored: Sensor is already started"]
        self._check_completeness(words)
        said = [] if self._setup else ["Debug: Init Calibration Status = 0x7fe"]
        if self._setup is None or not words:
            try:
                self._setup = self._configure()
            except HangError as hang:
                raise HangError(*said, *hang.args) from None
        self._running = True
        self._resent.clear()
        self._radar.start(self._setup)
        return said

    def _check_completeness(self, words: list[str]) -> None:
        resume, full = words == ["0"], self._build.required <= self._resent
        since = "configuration between stop and this command"
        if words and not resume:
            raise RefusedError("Reconfig is not supported")
        if self._setup is None and not full:
            raise RefusedError("Full configuration must be provided before sensor can be started")
        if self._resent and not full:
            raise RefusedError(f"You have provided partial {since}")
        if resume == full:
            raise RefusedError(f"You have provided {'complete new' if full else 'no'} {since}")

    def _configure(self) -> Setup:
        latest = {line.name: line.values for line in self._lines}
        if before := self._setup:
            if any(latest.get(name, ()) != before.latest(name) for name in _FIXED_BY_FIRST_START):
                raise HangError("Exception: ./mss/mmw_cli.c, line 289.")
            front_end.require(not self._build.configures_once)
        demo = self._build.processing
        setup = Setup(
            front_end.frame_of(self._lines, self._chip),
            tuple(self._lines),
            streams_lvds=demo is not None and latest["lvdsStreamCfg"][2] != 0,
            phase_coded=demo is not None and latest.get("bpmCfg", (0, 0))[1] != 0,
            data_baud=int((latest.get("configDataPort") or (0,))[0]) or None,
        )
        if demo:
            processing.configure(setup, demo)
        return setup

    def _stop(self) -> list[str]:
        if not self._running:
            return ["Ignored: Sensor is already stopped"]
        self._running = False
        self._radar.stop()
        return []

    def _version_lines(self) -> list[str]:
        return labelled(
            {
                "Platform": self._chip.platform,
                "mmWave SDK Version": self._version,
                "Device Info": f"{self._chip.part} ES 02.00",
                "RF F/W Version": "06.03.02.06.20.08.11",
                "RF F/W Patch": "00.00.00.00.00.00.00",
                "mmWaveLink Version": "01.02.06.06",
                "Lot number": TWIN_LOT,
                "Wafer number": "7",
                "Die coordinates in wafer": "X = 11, Y = 23",
            }
        )


def _check_dc_removal(first_bin: float, last_bin: float, averaged: float) -> None:
    """The firmwares check these even when the removal is switched off."""
    if first_bin > 0:
        raise RefusedError("Invalid negative bin index")
    if last_bin < 0:
        raise RefusedError("Invalid positive bin index")
    if last_bin - first_bin + 1 > _MAX_DC_BINS:
        raise RefusedError("Number of bins exceeds the limit")
    if averaged != power_of_two_above(averaged):
        raise RefusedError("Number of averaged chirps is not power of two")
