"""The bench entries of radars that send only decisions: on a CAN bus, or on a serial line."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from instruments.base.errors import InputError
from radar_fw.bus.checksums import Checksum
from radar_fw.bus.database import Database, cycle_s
from radar_fw.bus.decoding import BusMap
from radar_fw.bus.restbus import RestBus
from radar_fw.reports.mapping import signals_used
from rig.bench.reporting import ReportingEntry
from rig.model import Model, error_at, suggestion
from rig.plan.cabin import CarAction
from rig.plan.reports import Signals, SignalValue, as_list, from_hex
from rig.shipped import CONFIGS

if TYPE_CHECKING:
    from dsp.signals import StreamKind
    from instruments.base.clock import Clock
    from instruments.base.protocols import Decoded, RawCapture
    from radar_fw.bus.radar import CanRadar
    from radar_fw.reports.lines import SerialRadar

_Commands = Annotated[tuple[str, ...], BeforeValidator(as_list)]
_OR_HEX = BeforeValidator(from_hex, json_schema_input_type=int | str)
_CanId = Annotated[int, Field(ge=0, lt=2**29), _OR_HEX]
_DataIdentifier = Annotated[int, Field(ge=0, le=0xFFFF), _OR_HEX]


class _MappedEntry(ReportingEntry):
    """A radar whose reports are named signals, which the bench file maps."""

    signals: Signals
    """Which signal carries each report."""
    timeout_s: float = Field(default=2, gt=0, le=600)
    """How long to wait for the answer to a request."""

    def provides(self) -> frozenset[StreamKind]:
        return frozenset(rule.kind for rule in self.signals.rules())


class Uds(Model):
    """Where the ECU answers diagnostic requests."""

    request_id: _CanId
    """The identifier of requests, such as 0x7A0."""
    response_id: _CanId
    """The identifier of its answers."""
    model: _DataIdentifier = 0xF187
    """The data identifier of its part number."""
    serial: _DataIdentifier = 0xF18C
    """That of its serial number."""
    firmware: _DataIdentifier = 0xF189
    """That of its software version."""
    ignored_fault_codes: tuple[Annotated[str, Field(min_length=5)], ...] = ()
    """Codes that the bench causes, such as `U0140` or `U0140-87`. Any other new one is a fail."""


class CanRadarEntry(_MappedEntry):
    """A radar ECU on a CAN or CAN FD bus."""

    raw_suffix: ClassVar[str] = ".log"

    driver: Literal["can_radar"]
    interface: str | None = None
    """A python-can interface, such as `socketcan`, `vector`, `pcan`, `kvaser` or `slcan`."""
    channel: int | str | None = None
    """That interface's channel, such as `can0`."""
    bitrate: int = Field(default=500_000, gt=0)
    """In bit/s."""
    data_bitrate: int | None = Field(default=None, gt=0)
    """In bit/s. Giving it selects CAN FD."""
    options: dict[str, bool | int | float | str] = Field(default_factory=dict)
    """Further arguments of the interface, such as Vector's `app_name`."""
    database: str | Path
    """A DBC or ARXML file, or the shipped `twin-ecu`."""
    counters: tuple[str, ...] = ()
    """Rolling counters, as `Message.Signal`: followed in received frames, advanced in sent ones."""
    checksums: dict[str, Checksum] = Field(default_factory=dict)
    """The algorithm of each checksum signal: checked in received frames, filled in sent ones."""
    send: dict[str, SignalValue] = Field(default_factory=dict)
    """First values by `Message.Signal`. Their messages are sent at the database's cycle times."""
    events: dict[CarAction, dict[str, SignalValue]] = Field(default_factory=dict)
    """For each event of a plan, the sent signals that it changes."""
    uds: Uds | None = None
    """Reads identity and fault codes before and after each scenario."""

    @field_validator("database")
    @classmethod
    def _find_database(cls, name: str | Path, info: ValidationInfo) -> str | Path:
        if (folder := (info.context or {}).get("folder")) is None:
            return name
        for spelling in (str(name), str(name).replace("\\", "/")):
            if (path := Path(folder, Path(spelling).expanduser())).is_file():
                return path.resolve()
        if not _shipped_database(name).is_file():
            raise ValueError(f"{folder / name} does not exist; paths count from this file's folder")
        return str(name)

    @model_validator(mode="after")
    def _fits_the_database(self, info: ValidationInfo) -> Self:
        if not (info.context or {}).get("folder"):  # a stored copy, whose files may be gone
            return self
        key = "database"
        try:
            database = self._database()
            key = "signals"
            self._bus_map().check(database)
            key = "send" if self.send else "events"
            sent = self._rest_bus(database).messages
        except InputError as error:
            raise error_at(key, str(error)) from None
        reporting = self._bus_map().messages(database)
        if both := sent.keys() & reporting.keys():
            raise error_at(key, f"{min(both)} carries the radar's reports; the rig cannot send it")
        for message in (*sent.values(), *reporting.values()):
            if (message.is_fd or message.length > 8) and self.data_bitrate is None:
                raise ValueError(f"{message.name} is a CAN FD frame; give `data_bitrate`")
        if self.stated_cycle_s is None:
            raise ValueError("the database gives the reports no cycle time; give `cycle_s`")
        return self

    @property
    def stated_cycle_s(self) -> float | None:
        messages = self._bus_map().messages(self._database()).values()
        return self.cycle_s or min(filter(None, map(cycle_s, messages)), default=None)

    def address_keys(self) -> tuple[str, ...]:
        return ("interface", "channel")

    def files_to_keep(self) -> dict[str, Path]:
        from radar_fw.bus.radar import database_suffix

        database = self._database()
        return {database_suffix(database): database.path}

    def open(self, clock: Clock) -> CanRadar:
        from radar_fw.bus.diagnostics import UdsSettings
        from radar_fw.bus.link import CanLink, CanSettings
        from radar_fw.bus.radar import CanRadar

        assert self.interface is not None and self.channel is not None
        database = self._database()
        rest_bus = self._rest_bus(database)
        uds = (
            None
            if self.uds is None
            else UdsSettings(
                self.uds.request_id,
                self.uds.response_id,
                self.uds.model_dump(include={"model", "serial", "firmware"}),
                self.uds.ignored_fault_codes,
                self.timeout_s,
            )
        )
        events = {str(action): values for action, values in self.events.items()}
        link = CanLink(
            CanSettings(self.interface, self.channel, self.bitrate, self.data_bitrate, self.options)
        )
        return CanRadar(link, clock, database, self._bus_map(), rest_bus, events, uds)

    @classmethod
    def decode(cls, raw: RawCapture) -> Decoded:
        from radar_fw.bus.radar import decode_capture

        return decode_capture(raw)

    def _database(self) -> Database:
        path = Path(self.database)
        shipped = _shipped_database(path)
        return Database(shipped if not path.is_absolute() and shipped.is_file() else path)

    def _bus_map(self) -> BusMap:
        return BusMap(self.signals.rules(), self.counters, self.checksums, self.cycle_s)

    def _rest_bus(self, database: Database) -> RestBus:
        return RestBus(database, self.send, self.events.values(), self.counters, self.checksums)


def _shipped_database(name: str | Path) -> Path:
    return CONFIGS / f"{str(name).removesuffix('.dbc')}.dbc"


class SerialRadarEntry(_MappedEntry):
    """A radar module that prints its reports, one line each."""

    raw_suffix: ClassVar[str] = ".txt"

    driver: Literal["serial_radar"]
    port: str | None = None
    """A serial port, or a pyserial URL."""
    baud: int = Field(default=115_200, gt=0)
    """The serial port's speed."""
    cycle_s: float = Field(gt=0, le=3600)
    """How often it is stated to report."""
    format: Literal["json", "text"] = "text"
    """`json` is one object a line, with fields such as `vitals.hr`. `text` is `name=value`."""
    pattern: str | None = Field(default=None, max_length=1000)
    """For other text: a regular expression whose named groups are the fields."""
    counter: str | None = None
    """A field that rises by 1 with each report. It counts lost lines."""
    counter_modulus: int = Field(default=2**32, ge=4)
    """How many values the counter takes before it wraps."""
    start: _Commands = ()
    """Commands that start the reports."""
    stop: _Commands = ()
    """Commands that stop them."""
    identify: str | None = None
    """A command that is answered by one line, which is recorded as the firmware's version."""
    line_end: Literal["\r\n", "\n", "\r", ""] = "\r\n"
    """Follows each command."""

    @model_validator(mode="after")
    def _pattern_has_the_fields(self) -> Self:
        if self.pattern is None:
            return self
        if self.format == "json":
            raise error_at("pattern", "JSON needs no pattern; remove it, or set `format: text`")
        try:
            groups: Any = re.compile(self.pattern).groupindex
        except re.error as error:
            raise error_at("pattern", f"not a regular expression: {error}") from None
        for name in filter(None, [*signals_used(self.signals.rules()), self.counter]):
            if name not in groups:
                cure = suggestion(name, groups) if groups else f"write (?P<{name}>...)"
                raise error_at("pattern", f"it has no group `{name}`; {cure}")
        return self

    def address_keys(self) -> tuple[str, ...]:
        return ("port",)

    def open(self, clock: Clock) -> SerialRadar:
        from instruments.transports.serial import SerialLink
        from radar_fw.reports.lines import Commands, LineFormat, SerialRadar

        line_format = LineFormat(
            self.format,
            self.signals.rules(),
            self.cycle_s,
            self.pattern,
            self.counter,
            self.counter_modulus,
        )
        commands = Commands(self.start, self.stop, self.identify, self.line_end)
        link = SerialLink(str(self.port), self.baud)
        return SerialRadar(link, line_format, commands, self.timeout_s)

    @classmethod
    def decode(cls, raw: RawCapture) -> Decoded:
        from radar_fw.reports.lines import decode_capture

        return decode_capture(raw)


ENTRIES = (CanRadarEntry, SerialRadarEntry)
