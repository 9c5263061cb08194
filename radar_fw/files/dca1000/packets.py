"""Captures that still hold the card's packets, as the stream of samples that those carry."""

from __future__ import annotations

import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dsp.signals import IntArray
from instruments.base.errors import InputError
from radar_fw.adc.source import ByteSource
from radar_fw.dca1000.protocol import PAYLOAD_BYTES

_HEADER = struct.Struct("<IIIH")  # sequence, payload length, and the byte count in 48 bits
_FULL_PACKET = np.dtype(
    {
        "names": ["length", "low", "high"],
        "formats": ["<u4", "<u4", "<u2"],
        "offsets": [4, 8, 12],
        "itemsize": _HEADER.size + PAYLOAD_BYTES,
    }
)
_BLOCK_PACKETS = 1024
_MAX_LOST_BYTES = 2**26  # beyond four times what the file holds


@dataclass(frozen=True)
class PacketIndex:
    """Where each payload lies in the file, where it belongs in the stream, and its length."""

    places: IntArray
    offsets: IntArray
    lengths: IntArray


def has_headers(head: bytes) -> bool:
    if len(head) < _HEADER.size:
        return False
    sequence, length, low, high = _HEADER.unpack_from(head)
    return bool(length == PAYLOAD_BYTES and low + (high << 32) == (sequence - 1) * length)


def index_packets(path: Path, source: ByteSource) -> PacketIndex:
    """Walk the headers that TI's recorder writes. A cut-off last packet gives what it holds."""
    blocks = []
    place, count = 0, _BLOCK_PACKETS
    while place + _HEADER.size < source.size:
        buffer = np.zeros(count, _FULL_PACKET)
        raw = buffer.view(np.uint8)[: source.size - place]
        source.read_into(place, raw.data)
        odd = np.flatnonzero(buffer["length"] != PAYLOAD_BYTES)
        held = -(-(len(raw) - _HEADER.size) // _FULL_PACKET.itemsize)
        # A short packet shifts all the headers after it.
        rows = buffer[: min(held, odd[0] + 1 if len(odd) else held)]
        places = place + _HEADER.size + _FULL_PACKET.itemsize * np.arange(len(rows))
        lengths = rows["length"].astype(np.int64)
        if not 0 < lengths[-1] <= PAYLOAD_BYTES:
            raise InputError(
                f"{path}: the packet header at byte {places[-1] - _HEADER.size:,} claims "
                f"{lengths[-1]:,} bytes, so the file is damaged; cut it there or copy it again"
            )
        offsets = rows["low"] + (rows["high"].astype(np.int64) << 32)
        blocks.append(np.array([places, offsets, np.minimum(lengths, source.size - places)]))
        place, count = int(places[-1] + lengths[-1]), min(2 * len(rows), _BLOCK_PACKETS)
    if not blocks:
        raise InputError(f"{path}: holds a packet header but no samples; record it again")
    return PacketIndex(*np.concatenate(blocks, axis=1))


class PacketBytes:
    """The payloads in the order of their byte counts, with zeros for those that were lost."""

    def __init__(
        self, path: Path, source: ByteSource, packets: PacketIndex, frame_bytes: int
    ) -> None:
        order = np.argsort(packets.offsets, kind="stable")
        first_frame = packets.offsets[order[0]] // frame_bytes
        self._source, self._places = source, packets.places[order]
        self.offsets = packets.offsets[order] - first_frame * frame_bytes
        self.lengths = packets.lengths[order]
        self.size = int((self.offsets + self.lengths).max())
        if self.size > 4 * source.size + _MAX_LOST_BYTES:
            raise InputError(
                f"{path}: its packet headers claim {self.size:,} bytes of samples, far more than "
                "it holds, so the file is damaged; copy it again"
            )

    def read_into(self, offset: int, buffer: memoryview) -> None:
        buffer[:] = bytes(len(buffer))
        first, stop = np.searchsorted(self.offsets, [offset - PAYLOAD_BYTES, offset + len(buffer)])
        places, lengths = self._places[first:stop], self.lengths[first:stop]
        starts = self.offsets[first:stop] - offset
        # One read serves each run of packets that lie close together in the file.
        breaks = np.flatnonzero(np.abs(np.diff(places)) > 2**16) + 1
        for run in np.split(np.arange(len(places)), breaks) if len(places) else ():
            low = int(places[run].min())
            data = memoryview(bytearray(int((places[run] + lengths[run]).max()) - low))
            self._source.read_into(low, data)
            for place, start, length in np.c_[
                places[run] - low, starts[run], lengths[run]
            ].tolist():
                begin, end = max(start, 0), min(start + length, len(buffer))
                if begin < end:
                    buffer[begin:end] = data[place + begin - start : place + end - start]
