"""A WitMotion WT901 bolted to the table."""

import math
import re

import numpy as np

from dsp.signals import FloatArray, IntArray
from instruments.witmotion import packets
from instruments.witmotion.packets import Kind, Register
from rig.twin.devices.sensors import acceleration_m_s2
from rig.twin.emulator import Context, Emulator, Sampler

_COMMAND = re.compile(rb"\xff\xaa(.)(..)", re.DOTALL)
_SAVED: dict[int, int] = {
    Register.CONTENT: 0b11110,  # all but the time
    Register.RATE: packets.RATE_CODES[10],
    Register.BANDWIDTH: 4,
    Register.VERSION: packets.TWIN_VERSION,
}
_RATES_HZ = {code: rate_hz for rate_hz, code in packets.RATE_CODES.items()}
_UNLOCKED_S = 10.0
_NOISE_M_S2 = 0.02
_CENTIDEGREES = 2500


class WitMotionEmulator(Emulator):
    """Streams from power-on. Packets other than time and acceleration hold zeros."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._wire = context.serial(self._receive)
        self.addresses = {"port": self._wire.url}
        self.reboot()

    def reboot(self) -> None:
        self._registers, self._unparsed = dict(_SAVED), b""
        self._locks_at_s, self._booted_s = -math.inf, self.context.now_s
        self._restart()

    def advance(self, now_s: float) -> None:
        if self._sampler is None:
            return
        first, times_s = self._sampler.due(now_s)
        if not len(times_s):
            return
        content, index = self._registers[Register.CONTENT], first + np.arange(len(times_s))
        kinds = [Kind.TIME + bit for bit in range(5) if content >> bit & 1]
        rows = np.hstack([packets.pack(kind, self._words(kind, index, times_s)) for kind in kinds])
        ready_s = times_s + 10 * rows.shape[1] / self.context.entry.baud
        self._wire.stream([row.tobytes() for row in rows], ready_s, awaited=Kind.TIME in kinds)

    def _words(self, kind: int, index: IntArray, times_s: FloatArray) -> IntArray:
        words = np.zeros((len(index), 4), np.int64)
        if kind == Kind.TIME:
            seconds, words[:, 3] = np.divmod(self._first_ms + index * self._step_ms, 1000)
            words[:, 0] = 15 | 1 << 8  # January 2015
            words[:, 1] = 1 + seconds // 86_400 | seconds // 3600 % 24 << 8
            words[:, 2] = seconds // 60 % 60 | seconds % 60 << 8
        elif kind == Kind.ACCELERATION:
            counts = acceleration_m_s2(self.context, times_s, _NOISE_M_S2) / packets.M_S2_PER_COUNT
            words[:, :3], words[:, 3] = np.rint(counts).clip(-32768, 32767), _CENTIDEGREES
        return words

    def _receive(self, data: bytes) -> None:
        if self._wire.baud not in (None, self.context.entry.baud):
            return
        data, place = self._unparsed + data, 0
        for command in _COMMAND.finditer(data):
            self._execute(command[1][0], int.from_bytes(command[2], "little"))
            place = command.end()
        self._unparsed = data[place:][-4:]

    def _execute(self, register: int, value: int) -> None:
        if register == Register.READ:
            words = np.array([[self._registers.get(value + n, 0) for n in range(4)]])
            self._wire.reply(packets.pack(Kind.REGISTERS, words).tobytes())
        elif register == Register.KEY and value == packets.UNLOCK_KEY:
            self._locks_at_s = self.context.now_s + _UNLOCKED_S
        elif self.context.now_s < self._locks_at_s:
            bad_rate = register == Register.RATE and value not in _RATES_HZ
            if not bad_rate and (register, value) != (Register.CONTENT, 0):
                self._registers[register] = value
            self._restart()

    def _restart(self) -> None:
        context, rate_hz = self.context, _RATES_HZ[self._registers[Register.RATE]]
        self._sampler: Sampler | None = None
        if self._registers[Register.CONTENT] & 0b11111:
            self._sampler = context.sampler("acceleration", rate_hz, context.now_s + 1 / rate_hz)
        self._step_ms = 1000 // rate_hz
        self._first_ms = round(1000 * (context.now_s - self._booted_s))
        if context.fault("counter_wrap"):
            self._first_ms = packets.DAY_MS - 7000


EMULATORS = {"witmotion_wt901": WitMotionEmulator}
