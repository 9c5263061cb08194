"""The DCA1000EVM's driver."""

from __future__ import annotations

import logging
import time
from typing import Protocol

from instruments.base.errors import DeviceError
from instruments.transports.datagrams import Datagrams
from radar_fw.chirp.config import SampleLayout
from radar_fw.dca1000 import protocol
from radar_fw.dca1000.protocol import Code, Reply, Status

_log = logging.getLogger(__name__)

_TRIES = 3  # UDP may drop a request, and the card is deaf for a moment after it is set up
_OVERFLOW = Status.MEMORY_FULL | Status.LVDS_BUFFER_FULL


class DatagramLink(Protocol):
    name: str

    def send(self, data: bytes) -> None: ...

    def receive_many(self, timeout_s: float, limit: int = 1024) -> list[bytes]: ...

    def receive_batch(self, timeout_s: float) -> Datagrams: ...

    def discard_input(self) -> None: ...

    def close(self) -> None: ...


class Dca1000:
    """Controls a DCA1000 capture card over UDP.

    The card answers from a port of its own choice, so neither link may be connected.
    """

    def __init__(
        self,
        commands: DatagramLink,
        data: DatagramLink,
        packet_delay_us: float = 25,
        timeout_s: float = 3.0,
    ) -> None:
        self._commands, self.data = commands, data
        self._packet_delay_us, self._timeout_s = packet_delay_us, timeout_s
        self._status = 0

    def ping(self) -> None:
        self._command(Code.PING)

    def version(self) -> str:
        return protocol.version_text(self._request(Code.VERSION).status)

    def reset_radar(self) -> None:
        self._command(Code.RESET_RADAR)

    def start(self, layout: SampleLayout) -> None:
        """Arm the card with its counters at zero. Start the radar only after this."""
        self._command(Code.PING)
        self._command(Code.RESET_FPGA)
        self._command(Code.SET_UP_FPGA, protocol.fpga_settings(layout.lanes, layout.bits))
        self._command(Code.SET_UP_PACKETS, protocol.packet_settings(self._packet_delay_us))
        self.data.discard_input()
        self._status = 0
        self._command(Code.START)

    def stop(self) -> None:
        self._command(Code.STOP)

    def check_status(self) -> None:
        """Raise if the card has reported that it dropped samples, which no counter shows."""
        self._replies(0.0)
        if self._status & _OVERFLOW:
            raise DeviceError(
                "the DCA1000's memory overflowed; lower the data rate or `packet_delay_us`"
            )

    def close(self) -> None:
        self._commands.close()
        self.data.close()

    def _command(self, code: Code, payload: bytes = b"") -> None:
        if status := self._request(code, payload).status:
            raise DeviceError(f"the DCA1000 refused {code.name} (status {status}); power-cycle it")

    def _request(self, code: Code, payload: bytes = b"") -> Reply:
        self._replies(0.0)  # an answer to an earlier try must not pass for this one
        name = self._commands.name
        for attempt in range(1, _TRIES + 1):
            _log.debug("%s: DCA1000 command %s %s", name, code.name, payload.hex(" "))
            self._commands.send(protocol.encode_request(code, payload))
            deadline = time.monotonic() + self._timeout_s / _TRIES
            while (left_s := deadline - time.monotonic()) > 0:
                for reply in self._replies(left_s):
                    if reply.code == code:
                        _log.debug("%s: DCA1000 status %#x", name, reply.status)
                        return reply
            _log.info("%s: no reply to %s at try %d of %d", name, code.name, attempt, _TRIES)
        raise DeviceError(
            f"{name}: the DCA1000 does not answer {code.name}; check its power, "
            "the Ethernet cable, the firewall and the addresses in the bench file"
        )

    def _replies(self, timeout_s: float) -> list[Reply]:
        datagrams = self._commands.receive_many(timeout_s)
        replies = [reply for reply in map(protocol.parse_reply, datagrams) if reply]
        for reply in replies:
            if reply.code == Code.STATUS:
                self._status |= reply.status
        return replies
