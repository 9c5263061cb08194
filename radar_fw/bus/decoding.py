"""Decodes a bus log by its database: into every signal, or into a radar's reports."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dsp.signals import FloatArray, Readings, Recording, Stream
from instruments.base.errors import InputError
from radar_fw.bus.checksums import Checksum, checksum_byte, checksums
from radar_fw.bus.database import (
    Database,
    Payloads,
    counter_modulus,
    cycle_s,
    read_signal,
    reserved_values,
    value_names,
)
from radar_fw.bus.logs import BusLog
from radar_fw.bus.scan import Scan, Sender, scan_log
from radar_fw.reports.counters import check_counter
from radar_fw.reports.mapping import ReportRule, Signal, report_streams, signals_used

if TYPE_CHECKING:
    from cantools.database.can import Message as MessageLayout

LINK_STREAM = "link"
"""Names a stream of kind `other` over the whole log: 1 at times when anything was received."""


@dataclass(frozen=True)
class BusMap:
    """How a radar's reports are found on a bus.

    Attributes:
        rules: The streams to make.
        counters: Signals that are rolling counters.
        checksums: The algorithm of each signal that is a checksum.
        cycle_s: Replaces the cycle times of the database.
        channel: Which bus to read, in a log of several.
    """

    rules: Sequence[ReportRule]
    counters: Sequence[str] = ()
    checksums: Mapping[str, Checksum] = field(default_factory=dict)
    cycle_s: float | None = None
    channel: str | None = None

    def check(self, database: Database) -> None:
        """Raise InputError for any name that the database lacks."""
        database.check_rules(self.rules)
        for name in self.counters:
            database.signal(name)
        for name in self.checksums:
            checksum_byte(database, name)

    def messages(self, database: Database) -> dict[str, MessageLayout]:
        """Return the messages that carry the reports, by name."""
        found = (database.signal(name)[0] for name in signals_used(self.rules))
        return {message.name: message for message in found}


@dataclass(frozen=True)
class Reports:
    """A radar's reports, and how many of the frames or lines that carry them were lost."""

    recording: Recording
    samples: int  # the lost ones included
    lost: int


def read_signals(log: BusLog, database: Database) -> tuple[Recording, Scan]:
    """Decode every signal of a log that the database describes, as `Message.Signal`.

    Raises:
        InputError: The log is damaged, or the database describes none of its frames.
    """
    scan = _scan_for(log, database, {message.name for message in database.messages})
    streams, notes = [], []
    by_message = _senders_by_message(scan, database)
    for message in database.messages:
        senders = by_message.get(message.name, [])
        if short := sum(scan.senders[sender].too_short for sender in senders):
            notes.append(_too_short(message, short))
        if not (senders := [sender for sender in senders if scan.senders[sender].stamps_s]):
            continue
        if len(senders) > 1:
            notes.append(f"{message.name} comes from {_listed(log, senders)}; all are merged")
        parts = [scan.senders[sender].in_order(scan.first_s) for sender in senders]
        times_s, payloads = (np.concatenate(column) for column in zip(*parts, strict=True))
        order = np.argsort(times_s, kind="stable")
        for signal in message.signals:
            carried, values = read_signal(message, signal, payloads[order])
            readings = Readings(times_s[order][carried], values, signal.unit or "")
            name = f"{message.name}.{signal.name}"
            streams.append(Stream(name, "other", readings, cycle_s=cycle_s(message)))
    if not streams:
        raise _wrong_database(log, database, scan, "describes none of the frames")
    return _recording(log, scan, streams, notes), scan


def read_reports(
    path: Path, database: Database, bus_map: BusMap, zero_s: float | None = None
) -> Reports:
    """Read a radar's reports from a bus log.

    Args:
        path: The log.
        database: The database of its bus.
        bus_map: Which signals mean what.
        zero_s: The stamp that becomes time 0; by default the first frame's.

    Raises:
        InputError: The log is damaged, or does not fit the database or the map.
    """
    bus_map.check(database)
    log, messages = BusLog(path), bus_map.messages(database)
    scan = _scan_for(log, database, set(messages))
    zero_s = scan.first_s if zero_s is None else zero_s
    by_message = _senders_by_message(scan, database)
    if not any(name in by_message for name in messages):
        wanted = " or ".join(f"{m.name} (0x{m.frame_id:X})" for m in messages.values())
        raise _wrong_database(log, database, scan, f"puts the reports in {wanted}, which is not")
    signals: dict[str, Signal] = {}
    notes: list[str] = []
    samples = lost = 0
    for message in messages.values():
        frames = _MessageFrames(message, database, bus_map, notes)
        frames.take(log, scan, by_message.get(message.name, []), zero_s)
        signals |= frames.signals()
        samples, lost = samples + len(frames.times_s) + frames.lost, lost + frames.lost
    streams = [*report_streams(bus_map.rules, signals, bus_map.cycle_s), _link(scan, zero_s)]
    return Reports(_recording(log, scan, streams, notes), samples, lost)


class _MessageFrames:
    """The sound frames of one message, and the count of the others."""

    def __init__(
        self, message: MessageLayout, database: Database, bus_map: BusMap, notes: list[str]
    ) -> None:
        self._message, self._database, self._map, self._notes = message, database, bus_map, notes
        self.times_s: FloatArray = np.empty(0)
        self._payloads: Payloads = np.empty((0, message.length), np.uint8)
        self.lost = 0

    def take(self, log: BusLog, scan: Scan, senders: list[Sender], zero_s: float) -> None:
        name, channel = self._message.name, self._map.channel
        chosen = [each for each in senders if channel in (None, log.channel_name(each[2]))]
        if len(chosen) > 1 or (senders and not chosen):
            raise InputError(
                f"{log.path}: {name} comes from {_listed(log, senders)}; name the radar's with "
                "`channel`, or log only the radar"
            )
        if not chosen:
            self._notes.append(f"no frame of {name} came")
            return
        frames = scan.senders[chosen[0]]
        if frames.too_short == frames.count:
            raise InputError(
                f"{log.path}: {_too_short(self._message, frames.count)}; name the database that "
                f"belongs to this software, not {self._database.path}"
            )
        if frames.too_short:
            self._notes.append(_too_short(self._message, frames.too_short))
        self.times_s, self._payloads = frames.in_order(zero_s)
        for signal in self._own(list(self._map.checksums)):
            self._drop_bad_checksums(log, signal)
        self.lost = frames.count - len(self.times_s)
        for signal in self._own(self._map.counters):
            self._follow_counter(signal)

    def signals(self) -> dict[str, Signal]:
        return {name: self._signal(name) for name in self._own(signals_used(self._map.rules))}

    def _own(self, names: Sequence[str]) -> list[str]:
        return [name for name in names if self._database.signal(name)[0] is self._message]

    def _signal(self, name: str) -> Signal:
        layout = self._database.signal(name)[1]
        carried, values = read_signal(self._message, layout, self._payloads)
        # The message's cycle says nothing of how often one of its multiplexed signals comes.
        stated_s = None if layout.multiplexer_ids else cycle_s(self._message)
        times_s = self.times_s if carried.all() else self.times_s[carried]
        names = value_names(layout)
        return Signal(times_s, values, names, stated_s, reserved=reserved_values(layout))

    def _drop_bad_checksums(self, log: BusLog, name: str) -> None:
        kind, byte = self._map.checksums[name], checksum_byte(self._database, name)
        sound = checksums(kind, self._payloads, byte) == self._payloads[:, byte]
        if sound.mean() < 0.5:
            raise InputError(
                f"{log.path}: `{name}` is not the {kind} of most frames; correct `checksums`"
            )
        if not sound.all():
            self._notes.append(f"frames left out for a wrong `{name}`: {np.sum(~sound):,}")
            self.times_s, self._payloads = self.times_s[sound], self._payloads[sound]

    def _follow_counter(self, name: str) -> None:
        """Count the lost frames. One whose counter stands still is a repeat, and no report."""
        counter, modulus = self._signal(name), counter_modulus(self._database.signal(name)[1])
        stated_s = counter.cycle_s or self._map.cycle_s
        found = check_counter(counter.times_s, counter.values, modulus, stated_s)
        self.lost = max(self.lost, found.lost)
        if found.stuck_at_s is not None and len(counter.values) == len(self.times_s):
            self._notes.append(f"`{name}` stood still, so the repeated frames are no reports")
            fresh = np.diff(counter.values, prepend=np.nan) != 0
            self.times_s, self._payloads = self.times_s[fresh], self._payloads[fresh]


def _scan_for(log: BusLog, database: Database, names: set[str]) -> Scan:
    def length_to_keep(frame_id: int, extended: bool) -> int:
        message = database.message_with(frame_id, extended)
        return message.length if message and message.name in names else 0

    return scan_log(log, length_to_keep)


def _senders_by_message(scan: Scan, database: Database) -> dict[str, list[Sender]]:
    found: dict[str, list[Sender]] = {}
    for sender, frames in scan.senders.items():
        if frames.length and (message := database.message_with(sender[0], bool(sender[1]))):
            found.setdefault(message.name, []).append(sender)
    return found


def _link(scan: Scan, zero_s: float) -> Stream:
    stamps_s = np.r_[scan.first_s, scan.heard_s, scan.last_s]
    received = np.r_[0.0, np.ones(len(scan.heard_s)), 0.0]
    return Stream(LINK_STREAM, "other", Readings(np.round(stamps_s - zero_s, 6), received))


def _recording(log: BusLog, scan: Scan, streams: list[Stream], notes: list[str]) -> Recording:
    errors = [f"error frames on the bus: {scan.error_frames:,}"] if scan.error_frames else []
    warnings = (*log.notes, *errors, *notes)
    return Recording(log.format, tuple(streams), warnings, log.wall_time(scan.first_s))


def _listed(log: BusLog, senders: list[Sender]) -> str:
    return " and ".join(f"0x{each[0]:X} on channel {log.channel_name(each[2])}" for each in senders)


def _too_short(message: MessageLayout, count: int) -> str:
    return f"{count:,} frames of {message.name} are shorter than its {message.length} bytes"


def _wrong_database(log: BusLog, database: Database, scan: Scan, finding: str) -> InputError:
    return InputError(
        f"{database.path}: {finding} in {log.path}, whose identifiers are {scan.identifiers()}; "
        "name the database of this bus"
    )
