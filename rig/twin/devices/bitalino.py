"""A BITalino (r)evolution, firmware 5.2, wired as its bench entry says."""

import numpy as np

from dsp.signals import FloatArray
from instruments.plux import frames
from rig.twin.devices.sensors import ecg_mv
from rig.twin.emulator import Context, Emulator, Sampler

_RATES_HZ = (1, 10, 100, 1000)  # by a rate command's two top bits
_PACKET_FRAMES = 5  # its radio sends a few frames at a time
_ECG_PER_MV = 1100 / 3300  # of the converter's span
_BELT_GAIN = 0.35
_PHANTOM_SENSOR_SPAN_M = 0.025
_INPUT_SPAN_V = 3.3
_NOISE_CODES = 0.5


class BitalinoEmulator(Emulator):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._wire = context.serial(self._receive)
        self.addresses = {"port": self._wire.url}
        self.reboot()

    def reboot(self) -> None:
        self._sampler: Sampler | None = None
        self._rate_hz = 1000
        self._channels: list[int] = []
        self._outputs = (0, 0)
        self._awaits_pwm_value = False

    def advance(self, now_s: float) -> None:
        if self._sampler is None:
            return
        first, times_s = self._sampler.due(now_s)
        if not (count := len(times_s)):
            return
        context = self.context
        digital = np.tile([1, 1, *self._outputs], (count, 1))  # the inputs have pull-ups
        if context.entry.marker_input and context.bench.marker:
            digital[:, context.entry.marker_input - 1] = context.world.sync_line(times_s)
        levels = np.column_stack([self._level(channel, times_s) for channel in self._channels])
        codes = np.rint(1024 * (0.5 + levels) + context.rng.normal(0, _NOISE_CODES, levels.shape))
        dropped_bits = 10 - np.array(frames.CHANNEL_BITS[: len(self._channels)])
        analog = codes.clip(0, 1023).astype(np.int64) >> dropped_bits
        data = frames.pack(frames.Frames(first + np.arange(count), digital, analog))
        size = frames.frame_bytes(len(self._channels))
        group = _PACKET_FRAMES if self._rate_hz == 1000 else 1
        starts = np.arange(0, count, group)
        packets = [data[start * size : (start + group) * size] for start in starts.tolist()]
        self._wire.stream(packets, times_s[np.minimum(starts + group, count) - 1])

    def _level(self, channel: int, times_s: FloatArray) -> FloatArray:
        context, entry = self.context, self.context.entry
        if channel == entry.ecg_channel:
            return _ECG_PER_MV * ecg_mv(context, times_s)
        if channel == entry.belt_channel:
            gain = -_BELT_GAIN if entry.belt_inverted else _BELT_GAIN
            return gain * context.world.belt(times_s, entry.seat)
        if channel == entry.phantom_channel:
            return context.world.phantom_position(times_s) / _PHANTOM_SENSOR_SPAN_M
        if channel == entry.sync_channel:
            return context.world.phantom_sync_volts(times_s) / _INPUT_SPAN_V - 0.5
        return np.full(len(times_s), -0.5)

    def _receive(self, data: bytes) -> None:
        for command in data:
            if self._awaits_pwm_value:
                self._awaits_pwm_value = False
            elif command == 0xA3:
                self._awaits_pwm_value = True
            elif command == 0xFF or (command == 0x00 and self._sampler):
                self._sampler = None
            elif command & 0xF3 == 0xB3 or (command & 3 == 3 and self._sampler):
                self._outputs = (command >> 2 & 1, command >> 3 & 1)
            elif self._sampler is None:
                self._idle_command(command)

    def _idle_command(self, command: int) -> None:
        context = self.context
        if command == 0x07:
            self._wire.reply(f"BITalino_v5.2 {context.serial_number}\n".encode())
        elif command & 0x3F == 0x03:
            self._rate_hz = _RATES_HZ[command >> 6]
        elif command & 3 in (1, 2) and command >> 2:
            self._channels = [bit + 1 for bit in range(6) if command >> 2 + bit & 1]
            start_s = context.now_s + context.rng.uniform(0.001, 0.002)
            self._sampler = context.sampler("ecg", self._rate_hz, start_s)


EMULATORS = {"bitalino": BitalinoEmulator}
