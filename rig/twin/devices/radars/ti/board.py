"""A TI board as a whole: what runs on it, and where its frames go."""

from __future__ import annotations

import numpy as np

from radar_fw.chirp.boards import BOARDS
from radar_fw.chirp.cfg import Command
from radar_fw.chirp.config import ChirpConfig, set_bits
from radar_fw.ti.console import BAUD
from rig.twin.devices.radars.fmcw import Mixer
from rig.twin.devices.radars.ti.card import Card, RawOutput
from rig.twin.devices.radars.ti.console import Console
from rig.twin.devices.radars.ti.firmwares import firmware
from rig.twin.emulator import Context, Emulator, Sampler

_IDLE_W, _CHIRPING_W = 1.0, 2.4
_BLOCK_BYTES = 2**18  # rendered at once; more would fall out of the CPU's cache


class TiEmulator(Emulator):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._board = BOARDS[context.entry.driver]
        self._wire = context.serial(self._receive)
        self._card = Card(context, self.reboot)
        self.addresses = {"port": self._wire.url, **self._card.addresses}
        self._version = "03.05.00.04"
        self._run: tuple[ChirpConfig, Sampler, RawOutput] | None = None
        self._console: Console | None = self._boot()

    def reboot(self) -> None:
        self._run = self._console = None

    def power_w(self) -> float:
        duty = self._run[0].active_s * self._run[0].frame_rate_hz if self._run else 0.0
        return _IDLE_W + duty * (_CHIRPING_W - _IDLE_W)

    def advance(self, now_s: float) -> None:
        if self._console is None and self.context.alive:
            self._console = self._boot()
            self._wire.reply(self._console.banner())
        if self._run:
            config, sampler, output = self._run
            first, starts_s = sampler.due(now_s - config.active_s)
            if config.frames:
                starts_s = starts_s[: max(0, config.frames - first)]
            step = max(1, _BLOCK_BYTES // config.frame_bytes)
            for at in range(0, len(starts_s), step):
                output.send(starts_s[at : at + step])
        self._card.advance(now_s)

    def _boot(self) -> Console:
        running = firmware(self.context.entry.driver, self._version)
        return Console(self._board, running, self._start, self._stop)

    def _receive(self, data: bytes) -> None:
        if self._console and self._wire.baud in (None, BAUD):
            self._wire.reply(self._console.receive(data))

    def _start(self, config: ChirpConfig, commands: tuple[Command, ...]) -> None:
        context = self.context
        start_s = context.now_s + context.rng.uniform(0.002, 0.012) + config.trigger_delay_s
        sampler = context.sampler("radar", config.frame_rate_hz, start_s)
        self._run = config, sampler, RawOutput(context, config, self._mixer(config), self._card)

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
