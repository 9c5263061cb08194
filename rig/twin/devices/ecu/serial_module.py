"""A radar module that prints its decisions on a serial line."""

from __future__ import annotations

import json
import re

from rig.twin.devices.ecu.firmware import Decisions, Firmware
from rig.twin.emulator import Context, Emulator


class SerialModuleEmulator(Emulator):
    """Obeys `start`, `stop` and `version`. It reports `n`, `life`, `hr` and `br`.

    The bench entry sets its cycle, and whether a line is JSON or `name=value` pairs.
    """

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._wire = context.serial(self._receive)
        self.addresses = {"port": self._wire.url}
        self._cycles = context.sampler("reports", 1 / context.entry.cycle_s)
        self.reboot()

    def reboot(self) -> None:
        self._firmware: Firmware | None = None
        self._unparsed = b""

    def scene_changed(self) -> None:
        if self._firmware:
            self._firmware.forget()

    def advance(self, now_s: float) -> None:
        first, times_s = self._cycles.due(now_s)
        if self._firmware:
            self._firmware.advance(now_s)
            for number, time_s in enumerate(times_s, first):
                self._wire.stream([self._line(number, self._firmware.decisions)], time_s)

    def _line(self, number: int, decisions: Decisions) -> bytes:
        heart, breathing = (
            bpm and round(bpm, 1) for bpm in (decisions.heart_bpm, decisions.breathing_bpm)
        )
        fields = {"n": number, "life": decisions.life, "hr": heart, "br": breathing}
        if self.context.entry.format == "json":
            return json.dumps(fields).encode() + b"\r\n"
        pairs = (f"{name}={json.dumps(value)}" for name, value in fields.items())
        return " ".join(pairs).encode() + b"\r\n"

    def _receive(self, data: bytes) -> None:
        *commands, self._unparsed = re.split(rb"[\r\n]", self._unparsed + data)
        for command in commands:
            if command == b"start":
                self._firmware = Firmware(self.context)
            elif command == b"stop":
                self._firmware = None
            elif command == b"version":
                self._wire.reply(f"module 1.0.0 {self.context.serial_number}\r\n".encode())


EMULATORS = {"serial_radar": SerialModuleEmulator}
