"""The ECU's side of UDS, with as much of ISO-TP as short requests need."""

from __future__ import annotations

from collections.abc import Mapping

REQUEST_ID, RESPONSE_ID = 0x7A0, 0x7A8

_SINGLE, _FIRST, _CONSECUTIVE, _FLOW_CONTROL = 0x00, 0x10, 0x20, 0x30
_UNKNOWN_SERVICE, _UNKNOWN_FUNCTION, _OUT_OF_RANGE = 0x11, 0x12, 0x31
_FAILED_AND_CONFIRMED = 0x09


class UdsServer:
    """Answers ReadDataByIdentifier, ReadDTCInformation by status mask, and TesterPresent."""

    def __init__(self, data: Mapping[int, str]) -> None:
        self.fault_codes: set[int] = set()
        self._data = data
        self._unsent = b""  # waits for the client's flow control

    def on_frame(self, frame: bytes) -> list[bytes]:
        """Take a frame sent to `REQUEST_ID`, and return the frames to send back."""
        if len(frame) != 8:  # as most ECUs do, it ignores a frame without padding
            return []
        if frame[0] == _FLOW_CONTROL:
            rest, self._unsent = self._unsent, b""
            return [
                _padded(bytes([_CONSECUTIVE | (at // 7 + 1) % 16]) + rest[at : at + 7])
                for at in range(0, len(rest), 7)
            ]
        if not 0 < frame[0] < 8:
            return []
        answer = self._answer(frame[1 : 1 + frame[0]])
        if len(answer) < 8:
            return [_padded(bytes([_SINGLE | len(answer)]) + answer)]
        self._unsent = answer[6:]
        return [(_FIRST << 8 | len(answer)).to_bytes(2) + answer[:6]]

    def _answer(self, request: bytes) -> bytes:
        match tuple(request):
            case (0x3E, 0x00):
                return b"\x7e\x00"
            case (0x22, high, low) if (high << 8 | low) in self._data:
                return bytes([0x62, high, low]) + self._data[high << 8 | low].encode()
            case (0x19, 0x02, mask):
                codes = sorted(self.fault_codes) if mask & _FAILED_AND_CONFIRMED else []
                records = (code.to_bytes(3) + bytes([_FAILED_AND_CONFIRMED]) for code in codes)
                return b"\x59\x02\xff" + b"".join(records)
        reasons = {0x22: _OUT_OF_RANGE, 0x19: _UNKNOWN_FUNCTION, 0x3E: _UNKNOWN_FUNCTION}
        return bytes([0x7F, request[0], reasons.get(request[0], _UNKNOWN_SERVICE)])


def _padded(frame: bytes) -> bytes:
    return frame.ljust(8, b"\xaa")
