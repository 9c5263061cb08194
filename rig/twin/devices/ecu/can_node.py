"""A radar ECU and a gateway, on a bus behind an slcan adapter.

The frames are packed by hand, as `twin-ecu.dbc` describes them, so that the rig's decoding is
checked against something that does not share its code.
"""

from __future__ import annotations

import re
import struct
from collections import Counter

from rig.twin.devices.ecu.firmware import Decisions, Firmware
from rig.twin.devices.ecu.uds_server import REQUEST_ID, RESPONSE_ID, UdsServer
from rig.twin.emulator import Context, Emulator

_BODY_ID, _GATEWAY_ID, _CABIN_ID, _VITALS_ID = 0x120, 0x130, 0x3A0, 0x3A1
_CYCLE_S = 0.1
_VITALS_EVERY, _GATEWAY_EVERY = 10, 5  # cycles
_BITRATE_COMMAND = b"S6"  # 500 kbit/s
_FRAME = re.compile(rb"t([0-9A-Fa-f]{3})[0-8]((?:[0-9A-Fa-f]{2})*)")
_OK, _REFUSED = b"\r", b"\a"
_LIFE_CODES = {None: 0, False: 1, True: 2}
_NO_RATE = 0xFFFF
_UNEXPECTED_RESET, _SENSOR_BLOCKED = 0xF00049, 0x9A0097  # U3000-49 and B1A00-97


class CanEcuEmulator(Emulator):
    """The ECU sleeps until it sees the ignition on, and then stays awake.

    It reports life left behind only with the ignition off, and looks anew when the car is locked.
    It answers UDS while it sleeps. Each time the host opens the adapter, it is a new day: the ECU
    is asleep and has no fault codes.
    """

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._wire = context.serial(self._receive)
        options = {"sleep_after_open": 0}
        self.addresses = {"interface": "slcan", "channel": self._wire.url, "options": options}
        self._uds = UdsServer(
            {0xF187: "VR-CABIN-ECU", 0xF189: "1.0.0", 0xF18C: context.serial_number}
        )
        self._cycles = context.sampler("bus", 1 / _CYCLE_S)
        self._unparsed, self._bitrate, self._is_open = b"", b"", False
        self.reboot()

    def reboot(self) -> None:
        self._firmware: Firmware | None = None
        self._counters: Counter[int] = Counter()
        self._ignition = self._locked = False
        if self.context.fault("reboot"):
            self._uds.fault_codes.add(_UNEXPECTED_RESET)

    def scene_changed(self) -> None:
        if self._firmware:
            self._firmware.forget()

    def advance(self, now_s: float) -> None:
        if self.context.fault("fault_code"):
            self._uds.fault_codes.add(_SENSOR_BLOCKED)
        if self._firmware:
            self._firmware.advance(now_s)
        first, times_s = self._cycles.due(now_s)
        for cycle, time_s in enumerate(times_s, first):
            reports = self._reports(self._firmware.decisions, cycle) if self._firmware else []
            if self._connected:
                self._wire.stream(reports, time_s)
                if cycle % _GATEWAY_EVERY == 0:  # not the radar's, so it goes on when that stalls
                    self._wire.reply(_line(_GATEWAY_ID, struct.pack("<H", 1260)))

    @property
    def _connected(self) -> bool:
        tuned = self._is_open and self._bitrate == _BITRATE_COMMAND
        return tuned and not self.context.fault("bus_cut")

    def _reports(self, decisions: Decisions, cycle: int) -> list[bytes]:
        searching = not self._ignition or self.context.fault("always_alarming")
        left_behind = decisions.life and bool(searching)
        cabin = _LIFE_CODES[left_behind] | _LIFE_CODES[decisions.life] << 2
        reports = [self._protected(_CABIN_ID, bytes([cabin]))]
        if cycle % _VITALS_EVERY == 0:
            rates = (decisions.heart_bpm, decisions.breathing_bpm)
            tenths = (_NO_RATE if bpm is None else round(10 * bpm) for bpm in rates)
            reports.append(self._protected(_VITALS_ID, struct.pack(">HH", *tenths)))
        return reports

    def _protected(self, frame_id: int, signals: bytes) -> bytes:
        """Add the rolling counter in byte 6 and the checksum in byte 7."""
        data = signals.ljust(6, b"\0") + bytes([self._counters[frame_id] % 16])
        self._counters[frame_id] += 1
        return _line(frame_id, data + bytes([_crc8(data)]))

    def _receive(self, data: bytes) -> None:
        *commands, self._unparsed = (self._unparsed + data).split(b"\r")
        for command in commands:
            if command[:1] in b"tTdDbBrR" and command:
                self._on_transmit(command)
            else:
                self._wire.reply(_OK if self._configure(command) else _REFUSED)

    def _configure(self, command: bytes) -> bool:
        if command == b"C":
            self._is_open, self._firmware = False, None
        elif command == b"O" and not self._is_open:
            self._is_open = True
            self.reboot()
            self._uds.fault_codes.clear()
        elif command.startswith(b"S") and not self._is_open:
            self._bitrate = command
        else:
            return not command or command.startswith(b"Y")
        return True

    def _on_transmit(self, command: bytes) -> None:
        if not self._connected or not (frame := _FRAME.fullmatch(command)):
            return
        frame_id, data = int(frame[1], 16), bytes.fromhex(frame[2].decode())
        if frame_id == REQUEST_ID:
            for answer in self._uds.on_frame(data):
                self._wire.reply(_line(RESPONSE_ID, answer))
        elif frame_id == _BODY_ID and len(data) == 8 and _crc8(data[:7]) == data[7]:
            self._on_body(ignition=data[0] & 0b11 == 1, locked=data[0] >> 2 & 0b11 == 1)

    def _on_body(self, ignition: bool, locked: bool) -> None:
        if ignition and self._firmware is None:
            self._firmware = Firmware(self.context)
        parked = (locked and not self._locked) or (self._ignition and not ignition)
        if parked and self._firmware:
            self._firmware.begin_scan()
        self._ignition, self._locked = ignition, locked


def _line(frame_id: int, data: bytes) -> bytes:
    return f"t{frame_id:03X}{len(data)}{data.hex().upper()}\r".encode()


def _crc8(data: bytes) -> int:
    """SAE J1850."""
    crc = 0xFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ 0x11D) if crc & 0x80 else crc << 1
    return crc ^ 0xFF


EMULATORS = {"can_radar": CanEcuEmulator}
