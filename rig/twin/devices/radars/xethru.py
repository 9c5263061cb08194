"""A XeThru X4M200: its radar driven by hand, or by the respiration profile."""

from __future__ import annotations

import struct
from typing import Any

import numpy as np

from dsp.signals import ComplexArray, FloatArray
from radar_fw.xethru import messages
from radar_fw.xethru.framing import MessageScanner, encode, encode_unescaped
from radar_fw.xethru.messages import ACK, BIN_LENGTH_M, Info, Mode, OutputId, Parameter
from radar_fw.xethru.timer import true_rate_hz
from radar_fw.xethru.x4 import TWIN_VERSION_MARK
from rig.twin.devices.radars.meter import RateMeter
from rig.twin.devices.radars.receiver import FrameSource, first_counter, seen_echoes
from rig.twin.emulator import Context, Emulator, Sampler

_PROFILE_HZ = 17.0
_PULSE_BINS = 1.2  # the standard deviation of an echo's envelope
_SCALE = 0.005  # what a chest at 0.6 m reads, as in a real recording
_GRID_START_M = -0.18
_BASEBAND_RATE_HZ = 2.916e9
_IDLE_W, _RUNNING_W = 0.06, 0.12
_UNKNOWN, _FAILED = (messages.ERROR + struct.pack("<I", code) for code in (1, 0x21))
_NO_MOVEMENT, _BREATHING = 3, 0
_LAYOUTS: dict[int, str] = {
    **dict.fromkeys(Parameter, "<I"),
    **dict.fromkeys((Parameter.FRAME_RATE, Parameter.FRAME_AREA_OFFSET), "<f"),
    **dict.fromkeys((Parameter.DOWN_CONVERSION, Parameter.ENABLE, Parameter.BAND), "<B"),
    Parameter.FRAME_AREA: "<2f",
}


class XethruEmulator(Emulator):
    """It sends only down-converted frames."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._wire = context.serial(self._receive)
        self.addresses = {"port": self._wire.url}
        self.reboot()
        self._booting = False

    def reboot(self) -> None:
        self._scanner, self._booting = MessageScanner(), True
        self._values: dict[int, tuple[Any, ...]] = {
            Parameter.FRAME_AREA: (0.4, 5.0),
            Parameter.BAND: (3,),
        }
        self._outputs: set[int] = {OutputId.RESPIRATION}
        self._has_profile = False
        self._sampler: Sampler | None = None
        self._meter: RateMeter | None = None
        self._frames, self._first_counter = FrameSource(self.context, self._render), 0

    def scene_changed(self) -> None:
        if self._meter:
            self._meter.forget()

    def power_w(self) -> float:
        return _RUNNING_W if self._sampler else _IDLE_W

    def advance(self, now_s: float) -> None:
        if self._booting and self.context.alive:
            self._booting = False
            self._wire.reply(encode(messages.BOOTING) + encode(messages.BOOTED))
        if self._sampler is None:
            return
        first, times_s = self._sampler.due(now_s)
        if len(times_s):
            numbered = enumerate(self._frames(times_s), self._first_counter + first)
            packets = [self._packets(counter % 2**32, iq) for counter, iq in numbered]
            self._wire.stream(packets, times_s + self.context.entry.active_s / 2)

    @property
    def _ranges_m(self) -> FloatArray:
        ends = (np.array(self._values[Parameter.FRAME_AREA]) - _GRID_START_M) // BIN_LENGTH_M
        return _GRID_START_M + BIN_LENGTH_M * np.arange(ends[0], ends[1] + 2, dtype=np.float64)

    @property
    def _carrier_hz(self) -> float:
        return messages.CARRIERS_HZ.get(self._values[Parameter.BAND][0], messages.CARRIERS_HZ[3])

    def _render(self, times_s: FloatArray) -> list[ComplexArray]:
        echoes = seen_echoes(self.context, times_s)
        away = (echoes.range_m[:, :, None] - self._ranges_m) / (_PULSE_BINS * BIN_LENGTH_M)
        envelopes = np.exp(-0.5 * np.minimum(away.astype(np.float32) ** 2, 100))
        iq = (echoes.phasors(self._carrier_hz)[:, None] @ envelopes)[:, 0]
        noise = self.context.rng.standard_normal((*iq.shape, 2)) @ [1, 1j]
        iq = iq + noise * echoes.noise_rms[:, None] / np.sqrt(2)
        return list((_SCALE * iq.conj()).astype(np.complex64))

    def _packets(self, counter: int, iq: ComplexArray) -> bytes:
        halves = iq.real.tobytes() + iq.imag.tobytes()
        if self._meter is None:
            head = messages.FLOAT_HEAD.pack(0, counter, 2 * len(iq))
            return encode_unescaped(messages.FLOAT_FRAME + head + halves)
        ranges_m, fresh, reading = self._ranges_m, self._meter.add(iq), self._meter.reading
        axis = (BIN_LENGTH_M, _BASEBAND_RATE_HZ, self._carrier_hz, ranges_m[0])
        records = {
            OutputId.BASEBAND_IQ: messages.BASEBAND_HEAD.pack(counter, len(iq), *axis) + halves
        }
        bpm, at_m = reading.breathing_bpm, ranges_m[reading.bin]
        state = _BREATHING if bpm else _NO_MOVEMENT
        records[OutputId.RESPIRATION] = struct.pack(
            "<3I2fI", counter, state, round(bpm), at_m, 0, 9
        )
        if fresh:
            records[OutputId.SLEEP] = struct.pack("<2I2fI2f", counter, state, bpm, at_m, 9, 0, 0)
        return b"".join(
            (encode_unescaped if output == OutputId.BASEBAND_IQ else encode)(
                messages.APP_DATA + struct.pack("<I", output) + record
            )
            for output, record in records.items()
            if output in self._outputs
        )

    def _receive(self, data: bytes) -> None:
        for message in self._scanner.feed(data):
            try:
                self._wire.reply(encode(self._execute(message.data)))
            except (struct.error, LookupError):
                self._wire.reply(encode(_FAILED))

    def _execute(self, command: bytes) -> bytes:
        kind, arguments = command[:2], command[2:]
        if command == messages.PING:
            return messages.READY
        if kind == messages.GET_INFO:
            texts: dict[int, str] = {
                Info.FIRMWARE_ID: "X4M200",
                Info.VERSION: f"1.6.5{TWIN_VERSION_MARK}",
                Info.SERIAL_NUMBER: self.context.serial_number,
            }
            text = texts[arguments[0]].encode()
            return messages.TEXT_REPLY + struct.pack("<3I", 0x58, arguments[0], len(text)) + text
        if command == messages.GET + struct.pack("<I", Parameter.FRAME_AREA):
            area = struct.pack("<3I2f", Parameter.FRAME_AREA, 0, 2, *self._ranges_m[[0, -1]])
            return messages.FLOAT_REPLY + area
        if kind == messages.SET:
            (parameter,) = struct.unpack_from("<I", arguments)
            self._values[parameter] = struct.unpack(_LAYOUTS[parameter], arguments[4:])
            if parameter == Parameter.FRAME_RATE:
                self._run(self._values[parameter][0], profile=False)
        elif command.startswith(messages.SET_ZONE):
            self._values[Parameter.FRAME_AREA] = struct.unpack("<2f", arguments[4:])
        elif kind == messages.SET_OUTPUT:
            output, on = struct.unpack("<2I", arguments)
            (self._outputs.add if on else self._outputs.discard)(output)
        elif command == messages.LOAD_PROFILE + struct.pack("<I", messages.ADULT_RESPIRATION):
            self._has_profile = True
        elif command[:1] == messages.SET_MODE:
            if command[1] == Mode.RUN and not self._has_profile:
                return _FAILED
            self._run(_PROFILE_HZ if command[1] == Mode.RUN else 0, profile=True)
        elif command == messages.RESET:
            self.reboot()
        elif command != messages.INITIALISE:
            return _UNKNOWN
        return ACK

    def _run(self, rate_hz: float, profile: bool) -> None:
        context, self._sampler = self.context, None
        if rate_hz > 0:
            rate_hz = true_rate_hz(rate_hz)
            start_s = context.now_s + context.rng.uniform(0.002, 0.008)
            self._sampler = context.sampler("radar", rate_hz, start_s)
            self._meter = RateMeter(rate_hz) if profile else None
            self._frames = FrameSource(context, self._render)
            self._first_counter = first_counter(context, rate_hz, 1)
