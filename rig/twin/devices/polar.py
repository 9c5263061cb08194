"""A Polar H10 on the occupant's chest."""

import numpy as np

from instruments.polar import pmd
from rig.twin.devices.sensors import ecg_mv
from rig.twin.devices.stand_in import StandInEmulator
from rig.twin.emulator import Context, Sampler
from rig.twin.stand_ins.messages import Message, encode

_FRAME_SAMPLES = 73
_RATES_HZ = (130.06, 130.62)  # of two real straps, by their own timestamps
_FIRST_NS = 599_616_000_000_000_000  # where its clock restarts
_NOISE_UV = 8.0
_NOT_PAIRED = "Could not write value: Protocol Error 0x05: Insufficient Authentication"
_GOOD, _BAD_PARAMETER, _ALREADY = 0, 5, 6


class PolarEmulator(StandInEmulator):
    disconnect_op = "disconnected"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        texts = ("H10", context.serial_number, "5.0.0")
        self._information = dict(zip(pmd.INFORMATION, texts, strict=True))
        self._rate_hz = _RATES_HZ[0]
        self._microvolts: list[float] = []
        self._paired = False

    def handle(self, message: Message) -> None:
        self._paired |= message["op"] == "pair"
        if message["op"] == "write" and self.context.fault("needs_pairing") and not self._paired:
            self.wire.reply(encode(op="answer", error=_NOT_PAIRED))
            return
        text = self._information.get(message.get("uuid", ""), "")
        self.wire.reply(encode(op="answer", data=text.encode().hex()))
        if message["op"] == "write" and message["uuid"] == pmd.CONTROL:
            request = bytes.fromhex(message["data"])
            reply = pmd.REPLY + request[:2] + bytes([self._control(request), 0])
            self.wire.reply(encode(op="notify", uuid=pmd.CONTROL, data=reply.hex()))

    def send_due(self, sampler: Sampler, now_s: float) -> None:
        first, times_s = sampler.due(now_s)
        if not len(times_s):
            return
        noise_uv = self.context.rng.normal(0, _NOISE_UV, len(times_s))
        self._microvolts.extend(1000 * ecg_mv(self.context, times_s) + noise_uv)
        while (spare := len(self._microvolts) - _FRAME_SAMPLES) >= 0:
            last = sampler.count - 1 - spare
            microvolts = np.rint(self._microvolts[:_FRAME_SAMPLES]).astype(np.int64)
            del self._microvolts[:_FRAME_SAMPLES]
            frame = pmd.EcgFrame(_FIRST_NS + round(1e9 * last / self._rate_hz), microvolts)
            packet = encode(op="notify", uuid=pmd.DATA, data=pmd.pack_ecg(frame).hex())
            self.wire.stream([packet], times_s[last - first])

    def _control(self, request: bytes) -> int:
        if request not in (pmd.START_ECG, pmd.STOP_ECG):
            return _BAD_PARAMETER
        if (request == pmd.START_ECG) == (self.sampler is not None):
            return _ALREADY
        self.sampler, self._microvolts = None, []
        if request == pmd.START_ECG:
            self._rate_hz = float(self.context.rng.uniform(*_RATES_HZ))
            self.sampler = self.context.sampler("ecg", self._rate_hz)
        return _GOOD


EMULATORS = {"polar_h10": PolarEmulator}
