"""What the splitters of TI's and Novelda's byte streams share."""

from __future__ import annotations

from typing import Generic, TypeVar

_Packet = TypeVar("_Packet")


class FrameScanner(Generic[_Packet]):
    """Splits a stream into packets, with the same result however the bytes are portioned."""

    def __init__(self) -> None:
        self._buffer = b""
        self._offset = 0  # of the buffer in the stream

    def feed(self, data: bytes, final: bool = False) -> list[_Packet]:
        """The packets that these bytes complete. `final` says that no more will follow."""
        self._buffer += data
        packets: list[_Packet] = []
        at, waiting = 0, False
        while at < len(self._buffer) and not waiting:
            packet, after = self._next(at, final)
            if packet is not None:
                packets.append(packet)
            at, waiting = after, after == at
        self._buffer, self._offset = self._buffer[at:], self._offset + at
        return packets

    def _next(self, at: int, final: bool) -> tuple[_Packet | None, int]:
        """The packet at `at`, if any, and where to go on. Staying at `at` waits for more bytes."""
        raise NotImplementedError

    def _end_of(self, start: int, length: int, marker: bytes, final: bool) -> int | None:
        """Where a packet of this stated length ends: sooner if the next `marker` begins in it.

        None until that is certain.
        """
        buffer, end = self._buffer, start + length
        found = buffer.find(marker, start + len(marker), end + len(marker) - 1)
        if found >= 0:
            return found
        if final:
            return min(end, len(buffer))
        undecided = range(max(start + len(marker), len(buffer) - len(marker) + 1), end)
        if len(buffer) < end or any(marker.startswith(buffer[at:]) for at in undecided):
            return None
        return end
