"""The packets on the data UART of TI's firmwares, as pure functions over bytes."""

from __future__ import annotations

import struct
from collections.abc import Mapping
from dataclasses import dataclass

from radar_fw.scanning import FrameScanner

MAGIC = bytes((2, 1, 4, 3, 6, 5, 8, 7))
BAUD = 921_600
PLATFORM_14XX, PLATFORM_L6844 = 0xA1443, 0xA6844

_SHORT_HEADER, _HEADER, _CABIN_HEADER = 36, 40, 48
_TLV = struct.Struct("<II")
_PADDING = 32
_MAX_BYTES = 2**18
_MAX_TLVS = 64
_MAX_TYPE = 4095


@dataclass(frozen=True)
class Packet:
    end: int  # the offset in the stream just past it
    version: int  # major, minor, fix, build, from the top byte down
    platform: int
    frame: int
    tlvs: Mapping[int, bytes]  # payloads by type; of a cut packet, only those known to be sound
    whole: bool = True
    in_cabin: bool = False  # it has the in-cabin demo's header, under which type 6 is points
    cycles: int = 0  # the CPU's clock, where the header has it


class PacketScanner(FrameScanner[Packet]):
    """Skips junk, and packets whose lengths do not add up."""

    def _next(self, at: int, final: bool) -> tuple[Packet | None, int]:
        buffer = self._buffer
        if not buffer.startswith(MAGIC, at):
            start = buffer.find(MAGIC, at)
            return None, start if start >= 0 else max(at, len(buffer) - len(MAGIC) + 1)
        if len(buffer) < at + 16:
            return None, at
        (length,) = struct.unpack_from("<I", buffer, at + 12)
        if not _SHORT_HEADER <= length <= _MAX_BYTES:
            return None, at + len(MAGIC)
        if (end := self._end_of(at, length, MAGIC, final)) is None:
            return None, at
        return _parse(buffer[at:end], length, self._offset + end), end


def parse_packets(data: bytes) -> list[Packet]:
    """All packets of a whole recording."""
    return PacketScanner().feed(data, final=True)


def _parse(data: bytes, length: int, end: int) -> Packet | None:
    if len(data) < _SHORT_HEADER:
        return None
    version, _, platform, frame, cycles, _, count = struct.unpack_from("<7I", data, len(MAGIC))
    whole = len(data) == length
    if len(data) >= _CABIN_HEADER:
        cabin_count, checksum = struct.unpack_from("<HH", data, _CABIN_HEADER - 4)
        if checksum == _checksum(data[: _CABIN_HEADER - 2]):
            tlvs = _chain(data, length, _CABIN_HEADER, cabin_count, counted=_TLV.size)
            if tlvs is not None:
                return Packet(end, version, platform, frame, tlvs, whole, in_cabin=True)
    # Only the demos of the xWR14xx and of the first SDKs lack the subframe field.
    short_first = platform == PLATFORM_14XX
    for header in (_SHORT_HEADER, _HEADER) if short_first else (_HEADER, _SHORT_HEADER):
        if (tlvs := _chain(data, length, header, count)) is not None:
            return Packet(end, version, platform, frame, tlvs, whole, cycles=cycles)
    return None


def _chain(
    data: bytes, length: int, at: int, count: int, counted: int = 0
) -> dict[int, bytes] | None:
    """`counted` is how much of a TLV's own header its length includes.

    A cut packet may lack bytes anywhere, so a payload counts only if a sound header follows it.
    """
    if count > _MAX_TLVS:
        return None
    tlvs: dict[int, bytes] = {}
    unproven: dict[int, bytes] = {}
    whole = len(data) == length
    for _ in range(count):
        if at + _TLV.size > len(data):
            return None if whole else tlvs
        kind, size = _TLV.unpack_from(data, at)
        start, at = at + _TLV.size, at + _TLV.size + size - counted
        if kind > _MAX_TYPE or not start <= at <= length:
            return tlvs if unproven and not whole else None
        tlvs |= unproven
        unproven = {} if kind in tlvs else {kind: data[start:at]}
    if not whole:
        return tlvs
    return tlvs | unproven if length - at < 2 * _PADDING else None


def _checksum(header: bytes) -> int:
    total: int = sum(struct.unpack(f"<{len(header) // 2}H", header))
    return ~((total >> 16) + (total & 0xFFFF)) & 0xFFFF


def encode_packet(packet: Packet, points: int = 0, padding: int = 0) -> bytes:
    """As the firmware sends it. `padding` is the byte that fills it up."""
    counted = _TLV.size if packet.in_cabin else 0
    body = b"".join(_TLV.pack(k, len(data) + counted) + data for k, data in packet.tlvs.items())
    length = _CABIN_HEADER + len(body)
    if not packet.in_cabin:
        length = -(-(_HEADER + len(body)) // _PADDING) * _PADDING
    head = MAGIC + struct.pack("<4I", packet.version, length, packet.platform, packet.frame)
    if packet.in_cabin:
        head += bytes(20) + struct.pack("<H", len(packet.tlvs))
        return head + struct.pack("<H", _checksum(head)) + body
    head += struct.pack("<4I", packet.cycles, points, len(packet.tlvs), 0)
    return (head + body).ljust(length, bytes([padding]))
