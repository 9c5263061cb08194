"""Data packets, which may be lost, late or repeated, as runs of bytes at their place in a file."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from instruments.base.protocols import Chunk
from instruments.transports.datagrams import Datagrams
from radar_fw.dca1000.protocol import DATA_HEADER_BYTES, PAYLOAD_BYTES

_PACKET_BYTES = DATA_HEADER_BYTES + PAYLOAD_BYTES
_LATE_BYTES = 256 * PAYLOAD_BYTES  # a packet that is further behind counts as lost
_MAX_JUMP_BYTES = 2**31


class Assembler:
    """Places packets by their byte count, and hands out no byte twice."""

    def __init__(self, frame_bytes: int) -> None:
        self._frame_bytes = frame_bytes
        self._end = 0
        self._holes: list[tuple[int, int]] = []  # rising; each may yet be filled
        self._lost_to_frame = 0

    def add_batch(self, datagrams: Datagrams) -> list[Chunk]:
        """Like `add`. Full packets in order, which is nearly always so, are joined in one step."""
        start, count = self._end, len(datagrams)
        if not count or (datagrams.lengths != _PACKET_BYTES).any():
            return self.add(datagrams.as_bytes())
        offsets = np.zeros((count, 8), np.uint8)
        offsets[:, :6] = datagrams.rows[:, 4:DATA_HEADER_BYTES]
        if (offsets.view("<i8")[:, 0] != start + PAYLOAD_BYTES * np.arange(count)).any():
            return self.add(datagrams.as_bytes())
        self._end += count * PAYLOAD_BYTES
        frames = self._end // self._frame_bytes - start // self._frame_bytes
        data = datagrams.rows[:, DATA_HEADER_BYTES:_PACKET_BYTES].tobytes()
        return [Chunk(data, start, samples=frames, lost=self._give_up_on_old_holes())]

    def add(self, datagrams: Iterable[bytes]) -> list[Chunk]:
        """One chunk for each unbroken run of packets."""
        frames_before = self._end // self._frame_bytes
        runs: list[tuple[int, list[bytes]]] = []
        run_end = -1
        for datagram in datagrams:
            offset = int.from_bytes(datagram[4:DATA_HEADER_BYTES], "little")
            end = offset + len(datagram) - DATA_HEADER_BYTES
            if offset == self._end < end:
                self._end = end
            elif not self._accept_out_of_order(datagram, offset, end):
                continue  # repeated, too late or damaged
            if offset != run_end:
                runs.append((offset, []))
            runs[-1][1].append(datagram[DATA_HEADER_BYTES:])
            run_end = end
        chunks = [Chunk(b"".join(payloads), offset) for offset, payloads in runs]
        if chunks:
            frames = self._end // self._frame_bytes - frames_before
            chunks[-1] = replace(chunks[-1], samples=frames, lost=self._give_up_on_old_holes())
        return chunks

    def _accept_out_of_order(self, datagram: bytes, offset: int, end: int) -> bool:
        sequence = int.from_bytes(datagram[:4], "little")
        if end <= offset or not _counters_agree(sequence, offset):
            return False
        if self._end < offset <= self._end + _MAX_JUMP_BYTES:
            self._holes.append((self._end, offset))
            self._end = end
            return True
        for index, (start, stop) in enumerate(self._holes):
            if start <= offset and end <= stop:
                sides = ((start, offset), (end, stop))
                self._holes[index : index + 1] = [(a, b) for a, b in sides if a < b]
                return True
        return False

    def _give_up_on_old_holes(self) -> int:
        lost = 0
        while self._holes and self._holes[0][1] < self._end - _LATE_BYTES:
            start, stop = self._holes.pop(0)
            first = max(start // self._frame_bytes, self._lost_to_frame)
            self._lost_to_frame = -(-stop // self._frame_bytes)
            lost += self._lost_to_frame - first
        return lost


def _counters_agree(sequence: int, offset: int) -> bool:
    """A damaged header must not throw the stream far ahead. The card sends only full packets
    until its input pauses, so the byte count is that of the packets before."""
    return offset % PAYLOAD_BYTES == 0 and (offset // PAYLOAD_BYTES + 1) % 2**32 == sequence
