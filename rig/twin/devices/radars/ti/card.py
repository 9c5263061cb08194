"""A DCA1000EVM, and the raw samples that reach it over LVDS."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from dsp.signals import FloatArray
from radar_fw.adc.order import word_order
from radar_fw.chirp.config import ChirpConfig
from radar_fw.dca1000 import protocol
from radar_fw.dca1000.protocol import PAYLOAD_BYTES, Code, Status
from rig.twin.devices.radars.fmcw import Mixer
from rig.twin.devices.radars.receiver import FrameSource
from rig.twin.emulator import Context
from rig.twin.wires.udp import Address
from rig.twin.wires.wire import LOOPBACK

_CARD_HOST, _HOST = "127.0.0.2", "127.0.0.3"
_VERSION = 0x0402  # 2.8, as a real card answered
_TAIL_WAIT_S = 2.0


class Card:
    """Like the real one, it answers from another port, and only to the address that it stores."""

    def __init__(self, context: Context, reset_radar: Callable[[], None]) -> None:
        self._context, self._reset_radar = context, reset_radar
        try:
            card_host = _CARD_HOST
            self._commands = context.udp(self._receive, card_host)
        except OSError:  # macOS has only one loopback address
            card_host = LOOPBACK
            self._commands = context.udp(self._receive, card_host)
        self._replies, self._data = context.udp(host=card_host), context.udp(host=card_host)
        # The host gets the port numbers that this card holds, which no other twin can then pick.
        host, ports = _HOST, [self._commands.address[1], self._data.address[1]]
        if card_host == LOOPBACK:
            host, ports = LOOPBACK, [context.free_udp_port(), context.free_udp_port()]
        self._replies.peer, self._data.peer = (host, ports[0]), (host, ports[1])
        self.addresses: dict[str, Any] = {
            "card_address": f"{card_host}:{self._commands.address[1]}",
            "host_address": f"{host}:{ports[0]}",
            "host_data_port": ports[1],
        }
        self._recording = False
        self._pending = b""
        self._sequence = self._offset = 0
        self._flush_at_s = math.inf

    def send(self, frame: bytes, ready_s: float) -> None:
        """Whatever does not fill a packet waits for the next frame."""
        if self._recording:
            data = self._pending + frame
            whole = len(data) - len(data) % PAYLOAD_BYTES
            self._pending, self._flush_at_s = data[whole:], ready_s + _TAIL_WAIT_S
            self._stream(data[:whole], ready_s)

    def advance(self, now_s: float) -> None:
        if now_s >= self._flush_at_s:
            self._stream(self._pending, self._flush_at_s)
            self._pending, self._flush_at_s = b"", math.inf
            self._replies.reply(protocol.encode_reply(Code.STATUS, Status.FINISHED))

    def _stream(self, data: bytes, ready_s: float) -> None:
        packets = [
            protocol.encode_data(sequence, self._offset + at, data[at : at + PAYLOAD_BYTES])
            for sequence, at in enumerate(range(0, len(data), PAYLOAD_BYTES), self._sequence + 1)
        ]
        self._sequence += len(packets)
        self._offset += len(data)
        if not self._context.fault("firewall"):
            self._data.stream(packets, ready_s)

    def _receive(self, datagram: bytes, _: Address) -> None:
        if (request := protocol.parse_request(datagram)) is None:
            return
        status = 0 if request.code in list(Code) else 1
        if request.code in (Code.RESET_FPGA, Code.START, Code.STOP):
            self._recording = request.code == Code.START
            self._pending, self._flush_at_s = b"", math.inf
            self._data.discard()
        if request.code == Code.RESET_FPGA:  # that START alone would do so is unconfirmed
            self._sequence = self._offset = 0
        elif request.code == Code.RESET_RADAR:
            self._reset_radar()
        elif request.code == Code.VERSION:
            status = _VERSION
        elif request.code in (Code.SET_UP_FPGA, Code.SET_UP_PACKETS):
            status = int(len(request.payload) != 6)
        self._replies.reply(protocol.encode_reply(request.code, status))


class RawOutput:
    """Quantises each frame and hands its words to the card."""

    def __init__(
        self, context: Context, config: ChirpConfig, mixer: Mixer, card: Card, adc_bits: int
    ) -> None:
        self._config, self._mixer, self._card = config, mixer, card
        self._top = 2 ** (min(adc_bits, config.layout.bits) - 1)
        self._frames = FrameSource(context, self._render)
        self._value_of_word = np.argsort(word_order(config), axis=None)

    def send(self, starts_s: FloatArray) -> None:
        for start_s, frame in zip(starts_s.tolist(), self._frames(starts_s), strict=True):
            self._card.send(frame, start_s + self._config.active_s)

    def _render(self, starts_s: FloatArray) -> list[bytes]:
        counts = self._mixer.counts(starts_s, self._top)
        loops = counts.reshape(len(starts_s), self._config.loops, -1)
        return [frame.tobytes() for frame in np.take(loops, self._value_of_word, axis=-1)]
