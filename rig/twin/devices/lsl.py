"""An amplifier's Lab Streaming Layer outlet, whose program stamps each chunk as it gets it."""

import numpy as np

from dsp.signals import FloatArray
from rig.twin.devices.sensors import ecg_mv
from rig.twin.devices.stand_in import StandInEmulator
from rig.twin.emulator import Context, Sampler
from rig.twin.stand_ins.messages import Message, encode

_RATE_HZ = 256.0
_CHANNELS = 8
_CHUNK_SAMPLES = 32
_STAMP_JITTER_S = 0.008
_NOISE = 0.004


class LslEmulator(StandInEmulator):
    disconnect_op = "lost"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._waiting_s = np.empty(0)
        self._number = 0

    def handle(self, message: Message) -> None:
        context = self.context
        if message["op"] != "resolve":
            opened = message["op"] == "open"
            self.sampler = context.sampler("ecg", _RATE_HZ) if opened else None
            self._waiting_s = np.empty(0)
        if message["op"] != "close":
            names = {"name": context.entry.stream, "source_id": context.serial_number}
            self.wire.reply(
                encode(op=message["op"], channel_count=_CHANNELS, nominal_srate=_RATE_HZ, **names)
            )

    def send_due(self, sampler: Sampler, now_s: float) -> None:
        self._waiting_s = np.concatenate([self._waiting_s, sampler.due(now_s)[1]])
        while len(self._waiting_s) >= _CHUNK_SAMPLES:
            times_s, self._waiting_s = np.split(self._waiting_s, [_CHUNK_SAMPLES])
            stamps = times_s + self.context.rng.uniform(0, _STAMP_JITTER_S)
            self._number += 1
            rows = self._rows(times_s).round(5).tolist()
            packet = encode(op="chunk", number=self._number, samples=rows, stamps=stamps.tolist())
            self.wire.stream([packet], stamps[-1])

    def _rows(self, times_s: FloatArray) -> FloatArray:
        context, entry = self.context, self.context.entry
        rows = context.rng.normal(0, _NOISE, (len(times_s), _CHANNELS))
        if entry.ecg_channel in range(1, _CHANNELS + 1):
            rows[:, entry.ecg_channel - 1] += ecg_mv(context, times_s)
        if entry.belt_channel in range(1, _CHANNELS + 1):
            sign = -1 if entry.belt_inverted else 1
            rows[:, entry.belt_channel - 1] += sign * context.world.belt(times_s, entry.seat)
        return rows


EMULATORS = {"lsl": LslEmulator}
