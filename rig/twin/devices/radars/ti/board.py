"""A TI board as a whole: what runs on it, and where its frames go."""

from __future__ import annotations

import itertools

import numpy as np

from radar_fw.chirp.boards import BOARDS
from radar_fw.chirp.cfg import CfgCommand
from radar_fw.chirp.config import ChirpConfig, set_bits
from radar_fw.ti.console import BAUD
from rig.twin.devices.radars.fmcw import Mixer
from rig.twin.devices.radars.receiver import first_counter
from rig.twin.devices.radars.ti.card import Card, RawOutput
from rig.twin.devices.radars.ti.console import ConsoleEmulator
from rig.twin.devices.radars.ti.firmwares import firmware
from rig.twin.devices.radars.ti.outputs import UartOutput
from rig.twin.devices.radars.ti.rom import Flash, Relays, Rom
from rig.twin.emulator import Context, Emulator, Sampler

_IDLE_W, _CHIRPING_W = 1.0, 2.4
_BLOCK_BYTES = 2**18  # rendered at once; more would fall out of the CPU's cache


class TiEmulator(Emulator):
    """It runs the firmware that its bench entry's `output` names."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._board = BOARDS[context.entry.driver]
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
        self._run: tuple[ChirpConfig, Sampler, RawOutput | UartOutput] | None = None
        self._numbers = itertools.count(1)
        self._program, self._booting = self._boot(), False

    def reboot(self) -> None:
        self._run = self._program = None
        self._numbers, self._booting = itertools.count(1), True

    def scene_changed(self) -> None:
        if self._run and isinstance(output := self._run[2], UartOutput):
            output.meter.forget()

    def power_w(self) -> float:
        duty = self._run[0].active_s * self._run[0].frame_rate_hz if self._run else 0.0
        return _IDLE_W + duty * (_CHIRPING_W - _IDLE_W)

    def advance(self, now_s: float) -> None:
        if self._booting and self.context.alive:
            self._program, self._booting = self._boot(), False
            if isinstance(self._program, ConsoleEmulator):
                self._wire.reply(self._program.banner())
        if self._run:
            config, sampler, output = self._run
            first, starts_s = sampler.due(now_s - config.active_s)
            if config.frames:
                starts_s = starts_s[: max(0, config.frames - first)]
            step = max(1, _BLOCK_BYTES // config.frame_bytes)
            for at in range(0, len(starts_s), step):
                output.send(starts_s[at : at + step])
        if isinstance(self._sink, Card):
            self._sink.advance(now_s)

    def _boot(self) -> ConsoleEmulator | Rom | None:
        if self._relays.flashing:
            return Rom(self._flash)
        if self._flash.version is None:
            return None
        entry = self.context.entry
        running = firmware(entry.driver, entry.output, self._flash.version)
        return ConsoleEmulator(self._board, running, self._start, self._stop)

    def _receive(self, data: bytes) -> None:
        # A break is heard at any rate.
        if self._program and (self._wire.baud in (None, BAUD) or data.startswith(b"\0")):
            self._wire.reply(self._program.receive(data))

    def _start(self, config: ChirpConfig, commands: tuple[CfgCommand, ...]) -> None:
        context, sink, mixer = self.context, self._sink, self._mixer(config)
        output: RawOutput | UartOutput
        if isinstance(sink, Card):
            output = RawOutput(context, config, mixer, sink)
        else:
            first = first_counter(context, config.frame_rate_hz, next(self._numbers))
            self._numbers, version = itertools.count(first), str(self._flash.version)
            run = (config, commands, mixer)
            output = UartOutput(context, sink, self._board, run, version, self._numbers)
        start_s = context.now_s + context.rng.uniform(0.002, 0.008) + config.trigger_delay_s
        if not config.hardware_trigger:  # nothing is wired to the twin's trigger pin
            self._run = config, context.sampler("radar", config.frame_rate_hz, start_s), output

    def _stop(self) -> None:
        self._run = None

    def _mixer(self, config: ChirpConfig) -> Mixer:
        board = self._board
        senders = [[board.transmitters[tx] for tx in set_bits(mask)] for mask in config.tx_masks]
        most = max(map(len, senders))  # a chirp with fewer repeats its own, and is that much louder
        tx_places = np.array([(places * most)[:most] for places in senders], np.float64)
        rx_places = np.array([board.receivers[rx] for rx in config.receivers], np.float64)
        antennas = tx_places[:, :, None] + rx_places
        return Mixer(self.context, config, antennas, board.channel_signs(config))
