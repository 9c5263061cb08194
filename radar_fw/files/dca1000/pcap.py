"""A card's traffic as tcpdump or Wireshark saved it, in the classic pcap format."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from dsp.signals import Readings, Recording, Stream
from instruments.base.errors import InputError
from instruments.base.reading import Format, ReadOptions, option
from radar_fw.adc.source import FileBytes
from radar_fw.dca1000 import protocol
from radar_fw.files.dca1000 import beside
from radar_fw.files.dca1000.packets import PacketIndex
from radar_fw.files.dca1000.reader import read_frames

_MAGICS = {  # byte order, and seconds in one count of the stamp's fraction
    b"\xd4\xc3\xb2\xa1": ("<", 1e-6),
    b"\xa1\xb2\xc3\xd4": (">", 1e-6),
    b"\x4d\x3c\xb2\xa1": ("<", 1e-9),
    b"\xa1\xb2\x3c\x4d": (">", 1e-9),
}
_MAX_RECORD_BYTES = 2**18
_ETHERNET_BYTES, _UDP_HEADER_BYTES = 14, 8


def read_pcap(path: Path, options: ReadOptions) -> Recording:
    """Read a packet capture of a DCA1000's data stream.

    Args:
        path: The file.
        options: What the user says about it, where the file leaves something open.

    Raises:
        InputError: The file is damaged, or needs an option that was not given.
    """
    rows, data_s, commands_s = [], [], []
    for time_s, place, datagram in _datagrams(path):
        if protocol.parse_reply(datagram) or protocol.parse_request(datagram):
            commands_s.append(time_s)
        elif (packet := protocol.parse_data(datagram)) and _is_data(packet):
            rows.append((place + protocol.DATA_HEADER_BYTES, packet.offset, len(packet.payload)))
            data_s.append(time_s)
    if not data_s and not commands_s:
        raise InputError(f"{path}: holds no DCA1000 traffic over Ethernet; name another capture")
    zero_s = min(data_s or commands_s)

    def events(name: str, times_s: list[float]) -> Stream:
        return Stream(name, "other", Readings(np.sort(times_s) - zero_s, np.ones(len(times_s))))

    streams = [events("data packets", data_s), events("commands", commands_s)]
    notes: list[str] = []
    if rows and (config := options.config or beside.find_config(path)):
        packets = PacketIndex(*np.array(rows, dtype=np.int64).T)
        adc, notes = read_frames(path, FileBytes(path), packets, config, options)
        streams = [Stream("radar", "radar", adc)]
    elif rows:
        notes = [f"to read its packets as frames, give {option('radar_config', 'FILE')}"]
    return Recording("dca1000-pcap", tuple(s for s in streams if len(s.data)), tuple(notes))


def _is_data(packet: protocol.DataPacket) -> bool:
    """No packet is longer than a full one, and most are full."""
    most = (packet.sequence - 1) * protocol.PAYLOAD_BYTES
    return len(packet.payload) <= protocol.PAYLOAD_BYTES and most // 2 <= packet.offset <= most


def _datagrams(path: Path) -> Iterator[tuple[float, int, bytes]]:
    """The time, place in the file and bytes of each UDP payload."""
    with path.open("rb") as file:
        order, fraction_s = _MAGICS[file.read(24)[:4]]
        while len(header := file.read(16)) == 16:
            seconds, fraction, size, _ = struct.unpack(f"{order}4I", header)
            if size > _MAX_RECORD_BYTES:
                raise InputError(f"{path}: a record claims {size:,} bytes, so the file is damaged")
            place, frame = file.tell(), file.read(size)
            packet = frame[_ETHERNET_BYTES:]
            if len(packet) > 28 and frame[12:14] == b"\x08\x00" and packet[9] == 17:  # IPv4, UDP
                udp = _ETHERNET_BYTES + 4 * (packet[0] & 0x0F)
                first, length = udp + _UDP_HEADER_BYTES, int.from_bytes(frame[udp + 4 : udp + 6])
                yield seconds + fraction * fraction_s, place + first, frame[first : udp + length]


def _companions(path: Path, options: ReadOptions) -> list[Path]:
    return list(filter(None, [options.config or beside.find_config(path)]))


FORMAT = Format("dca1000-pcap", lambda head: head.data[:4] in _MAGICS, read_pcap, _companions)
