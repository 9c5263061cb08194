"""Reads an ECU's identity and fault codes by UDS over ISO-TP. It writes and clears nothing."""

from __future__ import annotations

import logging
import queue
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from instruments.base.errors import DeviceError
from instruments.base.protocols import Identity

if TYPE_CHECKING:
    import isotp
    from can import Message

_log = logging.getLogger(__name__)

_READ_DATA, _READ_FAULT_CODES, _TESTER_PRESENT = 0x22, 0x19, 0x3E
_BY_STATUS_MASK = 0x02
_FAILED_PENDING_OR_CONFIRMED = 0x0D
_POSITIVE, _NEGATIVE, _RESPONSE_PENDING = 0x40, 0x7F, 0x78
_MAX_PENDING = 10
_MAX_STANDARD_ID = 0x7FF
_PADDING = 0xCC
_POLL_S = 0.002


class NoAnswerError(DeviceError):
    """The ECU did not answer a request."""


@dataclass(frozen=True)
class UdsSettings:
    """Where an ECU answers, and what to ask it.

    Attributes:
        request_id: The identifier of requests.
        response_id: That of answers.
        identifiers: The data identifier of `model`, `serial` and `firmware`.
        ignored_fault_codes: Codes that the bench itself causes.
        timeout_s: How long to wait for each answer, in real time.
    """

    request_id: int
    response_id: int
    identifiers: Mapping[str, int]
    ignored_fault_codes: Sequence[str] = ()
    timeout_s: float = 2.0


class Diagnostics:
    """A UDS client. It sends through `send`, and is given every received frame by `offer`."""

    def __init__(self, settings: UdsSettings, send: Callable[[Message], None]) -> None:
        import isotp

        self._settings, self._send = settings, send
        self._received: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._asking = False
        extended = settings.request_id > _MAX_STANDARD_ID
        modes = isotp.AddressingMode
        address = isotp.Address(
            modes.Normal_29bits if extended else modes.Normal_11bits,
            txid=settings.request_id,
            rxid=settings.response_id,
        )
        options = {"tx_padding": _PADDING, "rx_consecutive_frame_timeout": self._timeout_ms}
        self._transport = isotp.TransportLayerLogic(
            self._next_frame, self._send_frame, address, params=options
        )

    @property
    def _timeout_ms(self) -> int:
        return round(1000 * self._settings.timeout_s)

    def offer(self, frame: Message) -> None:
        """Take a frame from the bus, if it belongs to an awaited answer."""
        if self._asking and frame.arbitration_id == self._settings.response_id:
            self._received.put(frame)

    def identity(self) -> Identity:
        """Read the identity. What the ECU refuses to tell is left empty.

        Raises:
            NoAnswerError: The ECU does not answer.
        """
        texts = {}
        for key, identifier in self._settings.identifiers.items():
            answer = self._ask(bytes([_READ_DATA]) + identifier.to_bytes(2))
            texts[key] = "" if answer is None else _as_text(answer[3:])
        return Identity(
            model=texts["model"] or "CAN radar",
            serial=texts["serial"],
            firmware=texts["firmware"],
            emulated=texts["serial"].startswith("TWIN"),
        )

    def ping(self) -> None:
        """Raise NoAnswerError unless the ECU answers."""
        self._ask(bytes([_TESTER_PRESENT, 0]))

    def fault_codes(self) -> tuple[str, ...] | None:
        """Read the failed, pending and confirmed codes. None if the ECU refuses."""
        answer = self._ask(
            bytes([_READ_FAULT_CODES, _BY_STATUS_MASK, _FAILED_PENDING_OR_CONFIRMED])
        )
        if answer is None:
            return None
        codes = (fault_code_name(answer[at : at + 3]) for at in range(3, len(answer) - 3, 4))
        ignored = tuple(code.upper() for code in self._settings.ignored_fault_codes)
        return tuple(sorted(code for code in codes if not code.startswith(ignored)))

    def _ask(self, request: bytes) -> bytes | None:
        """Return the positive answer, or None for a refusal."""
        self._transport.reset()
        self._received, self._asking = queue.SimpleQueue(), True
        try:
            self._transport.send(request)
            for _ in range(_MAX_PENDING):
                answer = self._await_answer(request)
                _log.debug("UDS: %s gave %s", request.hex(), answer.hex())
                if answer[0] != _NEGATIVE:
                    return answer
                if answer[2] != _RESPONSE_PENDING:
                    break
            return None
        finally:
            self._asking = False

    def _await_answer(self, request: bytes) -> bytes:
        echoed = 3 if request[0] == _READ_DATA else 2
        positive = bytes([request[0] + _POSITIVE]) + request[1:echoed]
        negative = bytes([_NEGATIVE, request[0]])
        deadline_s = time.monotonic() + self._settings.timeout_s
        while time.monotonic() < deadline_s:
            self._transport.process(rx_timeout=0)
            answer = bytes(self._transport.recv() or b"")
            if len(answer) >= echoed and answer.startswith(positive):
                return answer
            if len(answer) >= 3 and answer.startswith(negative):
                return answer
            time.sleep(_POLL_S)
        raise NoAnswerError(
            f"no answer on 0x{self._settings.response_id:X} to the UDS request {request.hex(' ')}; "
            "check the wires, their termination, the ECU's power, `bitrate` and `uds`"
        )

    def _next_frame(self, timeout: float) -> isotp.CanMessage | None:
        import isotp

        if self._received.empty():
            return None
        frame = self._received.get()
        return isotp.CanMessage(
            frame.arbitration_id, frame.dlc, bytes(frame.data), frame.is_extended_id, frame.is_fd
        )

    def _send_frame(self, frame: isotp.CanMessage) -> None:
        import can

        self._send(
            can.Message(
                arbitration_id=frame.arbitration_id,
                is_extended_id=frame.is_extended_id,
                data=frame.data,
            )
        )


def fault_code_name(code: bytes) -> str:
    """Write a three-byte code as workshops do: `B1A00-49`, with its failure type last."""
    return f"{'PCBU'[code[0] >> 6]}{code[0] & 0x3F:02X}{code[1]:02X}-{code[2]:02X}"


def _as_text(data: bytes) -> str:
    text = data.strip(b"\0\xff ").decode("latin-1")
    return text if text.isascii() and text.isprintable() else data.hex().upper()
