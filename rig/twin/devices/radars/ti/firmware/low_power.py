"""The consoles of the xWRL6844's demo and in-cabin demo, after their `mmw_cli.c`."""

from __future__ import annotations

from dataclasses import replace

from radar_fw.chirp.config import ChirpConfig, SampleLayout
from radar_fw.ti.replies import TWIN_LOT
from rig.twin.devices.radars.ti.chips import Chip
from rig.twin.devices.radars.ti.firmware.console import (
    INVALID_USAGE,
    ConsoleEmulator,
    FrontEnd,
    Line,
    RefusedError,
    Setup,
    atof,
    labelled,
    power_of_two_above,
)
from rig.twin.devices.radars.ti.firmware.front_end import require

VERSION = "06.01.00.01"

_SHARED_ARGUMENTS = {
    "sensorStop": (1,),
    "sensorStart": (4,),
    "channelCfg": (3,),
    "chirpComnCfg": (7,),
    "chirpTimingCfg": (5,),
    "frameCfg": (6,),
    "lowPowerCfg": (1,),
    "clutterRemoval": (1,),
    "factoryCalibCfg": (5, 6),
    "runtimeCalibCfg": (1,),
    "adcDataSource": (2,),
    "adcLogging": (1,),
}
_DEMO_ARGUMENTS = _SHARED_ARGUMENTS | {
    "apllFreqShiftEn": (1,),
    "guiMonitor": (6,),
    "cfarProcCfg": (8,),
    "cfarFovCfg": (3,),
    "aoaProcCfg": (2,),
    "aoaFovCfg": (4,),
    "antGeometryTX": (8,),
    "antGeometryRX": (8,),
    "antGeometryDist": (2,),
    "antGeometryBoard": (1,),
    "measureRangeBiasAndRxChanPhase": (3,),
    "compRangeBiasAndRxChanPhase": (33,),
    "gpAdcMeasConfig": (2,),
    "adcDataDitherCfg": (1,),
}
_IN_CABIN_ARGUMENTS = _SHARED_ARGUMENTS | {
    "runningMode": (1, 2),
    "cuboidDef": (8,),
    "baudRate": (1,),
}
_GEOMETRY = {"antGeometryTX", "antGeometryRX", "antGeometryDist", "compRangeBiasAndRxChanPhase"}
_FORGOTTEN_BY_STOP = {*_GEOMETRY, "antGeometryBoard", "cuboidDef"}
_NOT_ON_THIS_CHIP = (
    "flushCfg",
    "dfeDataOutputMode",
    "profileCfg",
    "chirpCfg",
    "adcCfg",
    "adcbufCfg",
    "lvdsStreamCfg",
)
_DATA_BAUDS = (1_250_000, 1_562_500, 2_500_000, 3_125_000, 6_250_000)
_HIGH_PASS_KHZ = (300, 350, 700, 1400, 2800)
_TOGETHER, _IN_TURN, _PHASE_CODED = 0, 1, 4
_MAX_SKIPPED_SAMPLES = 63
_MAX_ZONES = 8
_CUBE_BYTES = 896 * 1024
_SLACK = 1e-6  # for rounding


class LowPowerConsole(ConsoleEmulator):
    """The in-cabin demo's commands differ by release, so it takes those that it does not act on."""

    line_end = "\r\n"
    done = "Done\r\n\n"

    def __init__(self, chip: Chip, in_cabin: bool, radar: FrontEnd) -> None:
        super().__init__(f"{chip.platform} MMW Demo {VERSION}")
        self._chip, self._in_cabin, self._radar = chip, in_cabin, radar
        self._arguments = _IN_CABIN_ARGUMENTS if in_cabin else _DEMO_ARGUMENTS
        self._lines: list[Line] = []

    def echo_of(self, line_end: str) -> str:
        return line_end + "\n"

    def run(self, name: str, words: list[str]) -> list[str] | None:
        if name == "version":
            fields = {"Platform": self._chip.platform, "mmWave SDK Version": VERSION}
            return labelled(fields | {"Lot number": TWIN_LOT})  # a real chip tells no lot
        any_word = self._in_cabin and name.isalnum() and name not in _NOT_ON_THIS_CHIP
        if name not in self._arguments and not any_word:
            return None
        if len(words) not in self._arguments.get(name, (len(words),)):
            raise RefusedError(INVALID_USAGE)
        if name == "sensorStop":
            self._lines = [line for line in self._lines if line.name not in _FORGOTTEN_BY_STOP]
            self._radar.stop(after_next_frame=True)
        elif name == "sensorStart":
            self._start(hardware_trigger=atof(words[0]) != 0)
        elif name == "antGeometryBoard" and words != ["xWRL6844EVM"]:
            raise RefusedError("Board name is not known")
        else:
            line = Line(name, tuple(map(atof, words)))
            self._check(name, line.values)
            self._lines = [*(sent for sent in self._lines if sent != line), line]
        return []

    @property
    def _latest(self) -> dict[str, tuple[float, ...]]:
        return {line.name: line.values for line in self._lines}

    def _antennas(self, which: int) -> list[int]:
        """The receivers (0) or transmitters (1) of `channelCfg`. The demo gives each two bits."""
        mask = int(self._latest.get("channelCfg", (0, 0))[which])
        width = 1 if self._in_cabin else 2
        return [index for index in range(4) if (mask >> width * index) % 2**width]

    def _check(self, name: str, values: tuple[float, ...]) -> None:
        transmitters = len(self._antennas(1)) or 1
        if name == "chirpComnCfg" and values[4] not in (_TOGETHER, _IN_TURN, _PHASE_CODED):
            raise RefusedError("Invalid MIMO Pattern Selected")
        if name == "chirpComnCfg" and not 2 <= values[3] <= 1024:
            raise RefusedError("Number of adc samples configured is not within the supported range")
        if name == "chirpTimingCfg" and values[1] > _MAX_SKIPPED_SAMPLES:
            raise RefusedError("Number of chirp ADC skip samples exceeds the maximum")
        if name == "frameCfg" and values[0] * values[3] % transmitters:
            raise RefusedError("Total number of chirps should be a multiple of number of Tx")
        if name == "clutterRemoval" and values[0] and (frame := self._latest.get("frameCfg")):
            loops = frame[0] * frame[3] // transmitters
            if loops != power_of_two_above(loops):
                raise RefusedError("Total number doppler chirps must be a power of 2")
        if name == "factoryCalibCfg" and (values[:2] == (1, 1) or not 38 <= values[2] <= 46):
            raise RefusedError("Save or restore, with an RxGain between 38db and 46db")
        if name == "baudRate" and values[0] not in _DATA_BAUDS:
            raise RefusedError("Invalid baud rate")
        if name == "cuboidDef" and not 0 <= values[0] < _MAX_ZONES:
            raise RefusedError(INVALID_USAGE)

    def _start(self, hardware_trigger: bool) -> None:
        latest = self._latest
        if not (self._in_cabin or "antGeometryBoard" in latest or latest.keys() >= _GEOMETRY):
            raise RefusedError("Antenna geometry is not fully defined")
        require(latest.keys() >= {"channelCfg", "chirpComnCfg", "chirpTimingCfg", "frameCfg"})
        setup = Setup(
            replace(self._frame(latest), hardware_trigger=hardware_trigger),
            tuple(self._lines),
            streams_lvds=latest.get("adcLogging") == (1,),
            phase_coded=latest["chirpComnCfg"][4] == _PHASE_CODED,
            data_baud=int(latest.get("baudRate", _DATA_BAUDS)[0]),
        )
        self._radar.start(setup)
        self.deaf = latest.get("lowPowerCfg", (0,)) != (0,)  # it sleeps between frames

    def _frame(self, latest: dict[str, tuple[float, ...]]) -> ChirpConfig:
        chip, receivers, transmitters = self._chip, self._antennas(0), self._antennas(1)
        divider, _, _, samples, pattern, ramp_us, high_pass = latest["chirpComnCfg"]
        idle_us, skipped, _, slope_mhz_us, start_ghz = latest["chirpTimingCfg"]
        burst_chirps, accumulated, burst_us, bursts, period_ms, frames = latest["frameCfg"]
        if frames and len(chain := latest.get("sigProcChainCommonCfg", ())) > 2:
            bursts, burst_us, period_ms, frames = bursts * frames, 1000 * period_ms, chain[2], 0
        require(receivers and transmitters and 8 <= divider <= 100 and 0 <= high_pass < 5)
        rate_msps = (198 if latest.get("apllFreqShiftEn") == (1,) else 200) / int(divider)
        sampling_us = samples / rate_msps
        require(0 < slope_mhz_us <= chip.max_slope_mhz_us and sampling_us <= ramp_us + _SLACK)
        end_ghz = start_ghz + slope_mhz_us * ramp_us / 1000
        require(chip.band_ghz[0] <= start_ghz and end_ghz <= chip.band_ghz[1] + _SLACK)
        chirping_us = burst_chirps * max(accumulated, 1) * (idle_us + ramp_us)
        require(min(burst_chirps, bursts) >= 1 and (bursts == 1 or chirping_us <= burst_us))
        require((bursts - 1) * burst_us + chirping_us < 1000 * period_ms)
        cube_bytes = 2 * power_of_two_above(samples) * len(receivers) * burst_chirps * bursts
        require(self._in_cabin or cube_bytes <= _CUBE_BYTES)

        masks = tuple(1 << index for index in transmitters)
        if pattern != _IN_TURN:
            masks = (sum(masks),) * (len(masks) if pattern == _PHASE_CODED else 1)
        return ChirpConfig(
            start_hz=start_ghz * 1e9,
            slope_hz_s=slope_mhz_us * 1e12,
            idle_s=idle_us / 1e6,
            adc_start_s=min(skipped / rate_msps, ramp_us - sampling_us) / 1e6,
            ramp_end_s=ramp_us / 1e6,
            samples=int(samples),
            sample_rate_hz=rate_msps * 1e6,
            rx_mask=sum(1 << index for index in receivers),
            tx_masks=masks,
            loops=int(burst_chirps * bursts) // len(masks),
            frame_period_s=period_ms / 1e3,
            frames=int(frames),
            layout=SampleLayout(real=True),
            high_pass_hz=(175e3, 1e3 * _HIGH_PASS_KHZ[int(high_pass)]),
            bursts=int(bursts),
            burst_period_s=burst_us / 1e6,
            accumulated=int(max(accumulated, 1)),
        )
