"""A TI board as a whole: what runs on it, and where its frames go."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

from radar_fw.chirp.config import ChirpConfig
from rig.twin.devices.radars.fmcw import Mixer
from rig.twin.devices.radars.receiver import first_counter
from rig.twin.devices.radars.ti.array import virtual_array
from rig.twin.devices.radars.ti.card import Card, RawOutput
from rig.twin.devices.radars.ti.chips import CHIPS
from rig.twin.devices.radars.ti.firmware import low_power
from rig.twin.devices.radars.ti.firmware.builds import build_for
from rig.twin.devices.radars.ti.firmware.console import BAUD, ConsoleEmulator, Setup
from rig.twin.devices.radars.ti.firmware.sdk3 import Sdk3Console
from rig.twin.devices.radars.ti.outputs import UartOutput
from rig.twin.devices.radars.ti.rom import Flash, Relays, Rom
from rig.twin.emulator import Context, Emulator, Sampler

_IDLE_W, _CHIRPING_W = 1.0, 2.4
_BLOCK_BYTES = 2**18  # rendered at once; more would fall out of the CPU's cache


@dataclass
class _Run:
    """The frames since a start."""

    config: ChirpConfig
    sampler: Sampler
    output: RawOutput | UartOutput | None  # None where nothing is sent to the host
    frames: float  # how many there are to be


class TiEmulator(Emulator):
    """It runs the firmware that its bench entry's `output` names."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._chip = CHIPS[context.entry.driver]
        self._low_power = context.entry.driver == "awrl6844"
        self._flash, self._relays = Flash(), Relays(self.reboot)
        self._wire = context.serial(self._receive)
        relay_port = context.serial(self._relays.receive, "relay").url
        self.addresses = {"port": self._wire.url, "relay_port": relay_port}
        raw = context.entry.output == "adc"
        self._sink = Card(context, self.reboot) if raw else context.serial(label="data")
        if isinstance(self._sink, Card):
            self.addresses |= self._sink.addresses
        else:
            self.addresses["data_port"] = self._sink.url
        self._run: _Run | None = None
        self._numbers = itertools.count(1)
        self._program, self._booting = self._boot(), False

    def reboot(self) -> None:
        self._run = self._program = None
        self._numbers, self._booting = itertools.count(1), True

    def scene_changed(self) -> None:
        if self._run and isinstance(self._run.output, UartOutput):
            self._run.output.forget()

    def power_w(self) -> float:
        duty = self._run.config.active_s * self._run.config.frame_rate_hz if self._run else 0.0
        return _IDLE_W + duty * (_CHIRPING_W - _IDLE_W)

    def advance(self, now_s: float) -> None:
        if self._booting and self.context.alive:
            self._program, self._booting = self._boot(), False
            if isinstance(self._program, ConsoleEmulator):
                self._wire.reply(self._program.banner())
        if self._run:
            self._send_frames(self._run, now_s)
        if isinstance(self._sink, Card):
            self._sink.advance(now_s)

    def start(self, setup: Setup) -> None:
        """Start the frames. The firmware calls this."""
        context, config = self.context, setup.chirps
        output = self._output(setup)
        start_s = context.now_s + context.rng.uniform(0.002, 0.008) + config.trigger_delay_s
        if not config.hardware_trigger:  # nothing is wired to the twin's trigger pin
            sampler = context.sampler("radar", config.frame_rate_hz, start_s)
            self._run = _Run(config, sampler, output, config.frames or math.inf)

    def stop(self, after_next_frame: bool = False) -> None:
        """Stop the frames. The firmware calls this."""
        if self._run and after_next_frame:
            self._run.frames = min(self._run.frames, self._run.sampler.count + 1)
            if isinstance(self._run.output, UartOutput):
                self._run.output.awaited = False
        else:
            self._run = None

    def _send_frames(self, run: _Run, now_s: float) -> None:
        first, starts_s = run.sampler.due(now_s - run.config.active_s)
        if run.sampler.count >= run.frames:
            starts_s, self._run = starts_s[: int(run.frames) - first], None
        step = max(1, _BLOCK_BYTES // run.config.frame_bytes)
        if run.output:
            for at in range(0, len(starts_s), step):
                run.output.send(starts_s[at : at + step])

    def _boot(self) -> ConsoleEmulator | Rom | None:
        entry = self.context.entry
        if self._low_power:
            return low_power.LowPowerConsole(self._chip, entry.output == "in_cabin", self)
        if self._relays.flashing:
            return Rom(self._flash)
        if self._flash.version is None:
            return None
        build = build_for(entry.driver, entry.output, self._flash.version)
        return Sdk3Console(self._chip, build, self._flash.version, self)

    def _receive(self, data: bytes) -> None:
        # A break is heard at any rate.
        if self._program and (self._wire.baud in (None, BAUD) or data.startswith(b"\0")):
            self._wire.reply(self._program.receive(data))

    def _output(self, setup: Setup) -> RawOutput | UartOutput | None:
        context, chip, config = self.context, self._chip, setup.chirps
        array = virtual_array(chip, setup)
        mixer = Mixer(context, config, array.places, array.signs)
        if isinstance(self._sink, Card):
            streams = setup.streams_lvds
            return RawOutput(context, config, mixer, self._sink, chip.adc_bits) if streams else None
        usual = 1 if self._low_power else next(self._numbers)  # SDK 3 counts on after a stop
        self._numbers = itertools.count(first_counter(context, config.frame_rate_hz, usual))
        version = low_power.VERSION if self._low_power else str(self._flash.version)
        return UartOutput(context, self._sink, chip, setup, mixer, version, self._numbers)
