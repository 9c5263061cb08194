"""An Xsens MTi-300 bolted to the table."""

import math
import struct

import numpy as np

from instruments.xsens import xbus
from instruments.xsens.xbus import DataId, MessageId
from rig.twin.devices.sensors import acceleration_m_s2
from rig.twin.emulator import Context, Emulator, Sampler

_RATES_HZ = (1, 2, 4, 5, 10, 20, 25, 40, 50, 80, 100, 200, 400)
_WAKE_WINDOW_S = 0.5
_NOISE_M_S2_SQRT_HZ = 6e-4
_GYRO_NOISE_RAD_S = 2e-3
_RANGE_M_S2 = 200.0
_HEALTHY = 0b11  # self-test passed, filter valid
_BAD_MESSAGE = 4
_FORMATS = {
    DataId.COUNTER: ">u2",
    DataId.TICKS: ">u4",
    DataId.ACCELERATION: ">3f4",
    DataId.ANGULAR_RATE: ">3f4",
    DataId.STATUS: ">u4",
}
_FIXED_REPLIES: dict[int, bytes] = {
    MessageId.DEVICE_ID: xbus.TWIN_DEVICE_ID,
    MessageId.PRODUCT_CODE: b"MTi-300-2A8G4".ljust(20),
    MessageId.FIRMWARE: bytes([1, 8, 2]),
}


class XsensEmulator(Emulator):
    """Sends float32 items only, all at one rate. It starts in its Config state."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._wire = context.serial(self._receive)
        self.addresses = {"port": self._wire.url}
        self._unscanned = b""
        self._items, self._rate_hz = list(DataId), 100
        self._flags_edges = False
        self._sampler: Sampler | None = None
        self._booting = self._asked = False
        self._starts_at_s = math.inf
        self._first_counter = self._first_ticks = 0
        self._line_high = True

    def reboot(self) -> None:
        self._sampler, self._unscanned = None, b""
        self._booting, self._starts_at_s = True, math.inf

    def advance(self, now_s: float) -> None:
        if self._booting and self.context.alive:
            self._booting, self._starts_at_s = False, now_s + _WAKE_WINDOW_S
            self._wire.reply(xbus.frame(MessageId.WAKE_UP))
        if now_s >= self._starts_at_s:
            self._measure(asked=False)
        if self._sampler is None:
            return
        first, times_s = self._sampler.due(now_s)
        if not len(times_s):
            return
        context, index = self.context, first + np.arange(len(times_s))
        noise_m_s2 = _NOISE_M_S2_SQRT_HZ * math.sqrt(self._rate_hz / 2)
        acceleration = acceleration_m_s2(context, times_s, noise_m_s2)
        line = np.insert(context.world.sync_line(times_s), 0, self._line_high)
        self._line_high = bool(line[-1])
        rose = line[1:] & ~line[:-1] & self._flags_edges
        clipped = (np.abs(acceleration) > _RANGE_M_S2) @ np.array([1 << 8, 1 << 9, 1 << 10])
        ticks = self._first_ticks + index * (xbus.TICKS_PER_S // self._rate_hz)
        values = {
            DataId.COUNTER: (self._first_counter + index) % 2**16,
            DataId.TICKS: ticks % 2**32,
            DataId.ACCELERATION: acceleration.clip(-_RANGE_M_S2, _RANGE_M_S2),
            DataId.ANGULAR_RATE: context.rng.normal(0, _GYRO_NOISE_RAD_S, (len(index), 3)),
            DataId.STATUS: _HEALTHY | rose * xbus.SYNC_IN_BIT | clipped,
        }
        columns = []
        for item in self._items:
            data = values[item].astype(np.dtype(_FORMATS[item]).base).reshape(len(index), -1)
            head = struct.pack(">HB", item, data[0].nbytes) * len(index)
            columns += [np.frombuffer(head, np.uint8).reshape(-1, 3), data.view(np.uint8)]
        packets = [xbus.frame(MessageId.DATA, row.tobytes()) for row in np.hstack(columns)]
        self._wire.stream(packets, times_s + 10 * len(packets[0]) / context.entry.baud, self._asked)

    def _receive(self, data: bytes) -> None:
        if self._wire.baud not in (None, self.context.entry.baud):
            return
        messages, self._unscanned = xbus.scan(self._unscanned + data)
        for message in messages:
            self._starts_at_s = math.inf
            if message.id == MessageId.WAKE_UP + 1:
                continue
            reply = self._execute(message.id, message.payload)
            if reply is None:
                self._wire.reply(xbus.frame(MessageId.ERROR, bytes([_BAD_MESSAGE])))
            else:
                self._wire.reply(xbus.frame(message.id + 1, reply))

    def _execute(self, request: int, payload: bytes) -> bytes | None:
        if request == MessageId.GO_TO_CONFIG:
            self._sampler = None
        elif request == MessageId.RESET:
            self.reboot()
        elif self._sampler is not None:
            return None
        elif request == MessageId.GO_TO_MEASUREMENT:
            self._measure(asked=True)
        elif request == MessageId.OUTPUT_CONFIGURATION:
            return self._configure(xbus.parse_output_configuration(payload))
        elif request == MessageId.SYNC_SETTINGS:
            self._flags_edges = payload[:3] == bytes([3, self.context.entry.sync_line or 0, 1])
        else:
            return _FIXED_REPLIES.get(request)
        return b""

    def _configure(self, wanted: dict[int, int]) -> bytes:
        if items := [DataId(item) for item in wanted if item in _FORMATS]:
            asked_hz = min(wanted[item] for item in items)
            self._items = items
            self._rate_hz = max((rate for rate in _RATES_HZ if rate <= asked_hz), default=1)
        vectors = (DataId.ACCELERATION, DataId.ANGULAR_RATE)
        return b"".join(
            struct.pack(">HH", item, self._rate_hz if item in vectors else xbus.EVERY_MESSAGE)
            for item in self._items
        )

    def _measure(self, asked: bool) -> None:
        context, self._asked = self.context, asked
        self._starts_at_s, self._line_high = math.inf, True
        start_s = context.now_s + context.rng.uniform(0.001, 0.011)
        self._sampler = context.sampler("acceleration", self._rate_hz, start_s)
        self._first_counter, self._first_ticks = 0, int(context.rng.integers(10**8))
        if context.fault("counter_wrap"):
            self._first_counter = 2**16 - 7 * self._rate_hz
            self._first_ticks = 2**32 - 9 * xbus.TICKS_PER_S


EMULATORS = {"xsens_mti": XsensEmulator}
