"""A firmware's own output by way of the data UART, and what the rig recorded of it."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from instruments.base.protocols import Chunk, Decoded, RawCapture
from instruments.transports.serial import ByteLink
from radar_fw.chirp.cfg import parse_cfg
from radar_fw.serial_capture import Tally, decoded
from radar_fw.tlv import payloads
from radar_fw.tlv.framing import PacketScanner, parse_packets
from radar_fw.tlv.payloads import Firmware, RateMethod
from radar_fw.tlv.streams import unpack
from radar_fw.tlv.zones import Zones


class UartRoute:
    def __init__(
        self,
        link: ByteLink,
        firmware: Firmware,
        frame_rate_hz: float,
        rates_by: RateMethod,
        zones: Zones | None = None,
    ) -> None:
        self._link = link
        self._settings = {
            "output": firmware,
            "frame_rate_hz": frame_rate_hz,
            "rates_by": rates_by,
            "zones": asdict(zones) if zones else None,
        }
        self._scanner, self._tally = PacketScanner(), Tally()

    def arm(self) -> dict[str, Any]:
        self._link.discard_input()
        self._scanner, self._tally = PacketScanner(), Tally()
        return self._settings

    def read(self) -> Chunk | None:
        if not (data := self._link.read()):
            return None
        return self._tally.chunk(data, (packet.frame for packet in self._scanner.feed(data)))

    def check(self) -> None:
        self._link.discard_input()

    def reset_radar(self) -> bool:
        return False

    def disarm(self) -> None:
        """Nothing on the way needs stopping."""

    def close(self) -> None:
        self._link.close()


def decode_capture(raw: RawCapture) -> Decoded:
    """Decode recorded TLV packets.

    A packet that was cut short on the wire counts as lost.
    """
    settings, data = raw.settings, raw.path.read_bytes()
    packets = [packet for packet in parse_packets(data) if packet.whole]
    firmware, config = settings["output"], parse_cfg(settings["cfg"])
    zones = Zones(**settings["zones"]) if settings.get("zones") else None
    unpacked = unpack(packets, config.frame_rate_hz, config, firmware, settings["rates_by"], zones)
    line = unpacked.timeline
    parts = (payloads.noisy_part(packet, firmware) for packet in unpacked.packets)
    noisy = {frame: part for frame, part in zip(line.frames.tolist(), parts, strict=True) if part}
    ends = [packet.end for packet in unpacked.packets]
    return decoded(raw, unpacked.recording, line, ends, len(ends), noisy)
