"""The driver of a radar that sends its decisions on a CAN bus."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from dsp.signals import Recording
from instruments.base.clock import Clock
from instruments.base.errors import DeviceError
from instruments.base.protocols import Chunk, Decoded, Identity, RawCapture
from radar_fw.bus.database import Database
from radar_fw.bus.decoding import BusMap, read_reports
from radar_fw.bus.diagnostics import Diagnostics, UdsSettings
from radar_fw.bus.link import CanLink
from radar_fw.bus.logs import candump_line
from radar_fw.bus.restbus import RestBus
from radar_fw.reports.mapping import ReportRule, Value

if TYPE_CHECKING:
    from can import Message

_READ_WAIT_S = 0.05
_HEARD_LATELY_S = 1.5
_MAX_LISTED = 8
_CLOCK_PAIRS = 100


class CanRadar:
    """Records the whole bus as a candump log, stamped by the bench's clock as frames arrive.

    From opening to closing it also sends the frames of the rest of the car.

    Args:
        link: The open bus, which the driver closes.
        clock: The bench's clock.
        database: Describes the bus.
        bus_map: Which signals carry the reports.
        rest_bus: The frames to send.
        events: For each event of the car, the signals that it changes.
        uds: Where the ECU answers diagnostic requests, if it does.
    """

    def __init__(
        self,
        link: CanLink,
        clock: Clock,
        database: Database,
        bus_map: BusMap,
        rest_bus: RestBus,
        events: Mapping[str, Mapping[str, Value]],
        uds: UdsSettings | None,
    ) -> None:
        self._link, self._clock, self._database, self._map = link, clock, database, bus_map
        self._rest_bus, self._events = rest_bus, events
        self._diagnostics = Diagnostics(uds, self._send) if uds else None
        self._response_id = uds.response_id if uds else None
        self._reporting = bus_map.messages(database)
        self._epoch_s = time.time() - clock.now_s()
        self._scheduling, self._arrived = threading.Lock(), threading.Condition()
        self._lines: list[str] | None = None  # a list while recording
        self._new_reports = 0
        self._is_report: dict[tuple[int, bool], bool] = {}  # for each identifier heard
        self._heard_s = -math.inf
        link.listen(self._on_frame, self._send_due)

    def identify(self) -> Identity:
        self._link.raise_if_lost()
        return self._diagnostics.identity() if self._diagnostics else Identity("CAN radar")

    def fault_codes(self) -> tuple[str, ...] | None:
        """Return the ECU's stored codes, or None without `uds`."""
        return self._diagnostics.fault_codes() if self._diagnostics else None

    def start(self) -> dict[str, Any]:
        with self._arrived:
            self._lines, self._new_reports = [], 0
        suffix = database_suffix(self._database)
        return {"map": asdict(self._map), "database_suffix": suffix, "epoch_s": self._epoch_s}

    def read(self) -> Chunk | None:
        with self._arrived:
            self._arrived.wait_for(lambda: self._lines, _READ_WAIT_S)
            if not (lines := self._lines):
                self._link.raise_if_lost()
                return None
            reports, self._lines, self._new_reports = self._new_reports, [], 0
        return Chunk("".join(lines).encode(), samples=reports)

    def stop(self) -> None:
        with self._arrived:
            self._lines = None

    def close(self) -> None:
        self._link.close()

    def on_car_event(self, action: str) -> bool:
        """Send the signals that an event changes. Returns False if it changes none."""
        with self._scheduling:
            self._rest_bus.change(self._events.get(action, {}))
        self._send_due()
        return bool(self._events.get(action))

    def check_link(self) -> None:
        """Raise DeviceError unless the radar's silence is provably its own."""
        self._link.raise_if_lost()
        heard = dict(self._is_report)
        unknown = [
            f"0x{frame_id:X}"
            for frame_id, extended in sorted(heard)
            if frame_id != self._response_id and not self._database.message_with(frame_id, extended)
        ]
        if unknown and not any(heard.values()):
            raise DeviceError(
                f"no frame of {' or '.join(self._reporting)} came, but the bus carries "
                f"{', '.join(unknown[:_MAX_LISTED])}, which {self._database.path.name} does not "
                "describe; name the database of this bus"
            )
        if self._clock.now_s() - self._heard_s < _HEARD_LATELY_S:
            return
        if self._diagnostics is None:
            raise DeviceError(
                "nothing at all is heard on the bus; check the wires, `bitrate`, and that `send` "
                "wakes the radar. With `uds`, the rig can tell a silent radar from a cut bus"
            )
        self._diagnostics.ping()

    def _on_frame(self, frame: Message) -> None:
        is_report = False
        if frame.is_rx and not (frame.is_error_frame or frame.is_remote_frame):
            self._heard_s = self._clock.now_s()
            key = (frame.arbitration_id, frame.is_extended_id)
            if key not in self._is_report:
                message = self._database.message_with(*key)
                self._is_report[key] = message is not None and message.name in self._reporting
            is_report = self._is_report[key]
            if self._diagnostics:
                self._diagnostics.offer(frame)
        self._record(frame, sent=not frame.is_rx, is_report=is_report)

    def _send_due(self) -> None:
        with self._scheduling:
            for frame in self._rest_bus.due(self._clock.now_s()):
                self._send(frame)

    def _send(self, frame: Message) -> None:
        self._link.send(frame)
        self._record(frame, sent=True, is_report=False)

    def _record(self, frame: Message, sent: bool, is_report: bool) -> None:
        with self._arrived:
            if self._lines is not None:
                self._lines.append(candump_line(frame, self._epoch_s + self._clock.now_s(), sent))
                self._new_reports += is_report
                self._arrived.notify()


def database_suffix(database: Database) -> str:
    """The ending of the database's copy, which lies beside the log of a capture."""
    return ".arxml" if database.path.suffix.lower() == ".arxml" else ".dbc"


def decode_capture(raw: RawCapture) -> Decoded:
    """Decode a recorded bus. Its times are already those of the bench's clock."""
    if not len(raw.host_s):
        return Decoded(Recording("candump", ()), raw.host_s, raw.host_s, 0, 0)
    stored = raw.settings["map"]
    bus_map = BusMap(**stored | {"rules": [ReportRule(**rule) for rule in stored["rules"]]})
    suffix = ".arxml" if raw.settings["database_suffix"] == ".arxml" else ".dbc"
    database = Database(raw.path.with_suffix(suffix))
    first_s = float(raw.host_s[0])
    reports = read_reports(raw.path, database, bus_map, raw.settings["epoch_s"] + first_s)
    device_s = np.linspace(0, float(raw.host_s[-1]) - first_s, _CLOCK_PAIRS)
    recording = replace(reports.recording, started_at=None)
    return Decoded(recording, device_s, first_s + device_s, reports.samples, reports.lost)
