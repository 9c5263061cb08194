"""The map from a device's signals to its reports, as plans and bench files write it."""

from __future__ import annotations

import re
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    GetJsonSchemaHandler,
    StrictFloat,
    StrictStr,
    model_validator,
)
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema

from dsp.signals import StreamKind
from radar_fw.reports.mapping import ReportRule, Value
from rig.model import Model, error_at
from rig.plan.seats import Seat

_SHORT_KEYS = {"heart_rate": "heart_rate_bpm", "breathing_rate": "breathing_rate_bpm"}


def from_hex(given: Any) -> Any:
    """Read text such as `0x7A0` as a number."""
    is_hex = isinstance(given, str) and re.fullmatch(r"0[xX][0-9a-fA-F]{1,16}", given)
    return int(given, 16) if is_hex else given


def _as_value(given: Any) -> Any:
    """True and false are 1 and 0."""
    value = from_hex(given)
    return float(value) if isinstance(value, int) and abs(value) <= 2**64 else value


def as_list(given: Any) -> Any:
    """Let one value stand for a list of it."""
    return given if isinstance(given, list | tuple) else [given]


SignalValue = Annotated[StrictFloat | StrictStr, BeforeValidator(_as_value)]
Values = Annotated[tuple[SignalValue, ...], BeforeValidator(as_list)]


class Mapped(Model):
    """One report, and the signal that carries it."""

    signal: str = Field(min_length=1)
    """`Message.Signal` on a bus, a field of a serial line, or a column of a table."""
    valid_if: dict[str, Values] = Field(default_factory=dict)
    """Other signals, with the values that they must have. Otherwise there is no answer."""

    def _check_distinct(self, *classes: tuple[Value, ...]) -> None:
        listed = [value for values in classes for value in set(values)]
        for value in listed:
            if listed.count(value) > 1:
                raise ValueError(f"the value `{value}` has two meanings; list it once")


class RateSignal(Mapped):
    """A rate. 0, and any value with a name, is no answer. A bare string is the signal."""

    not_available: Values = ()
    """Further values that mean no answer, such as 255."""
    scale: float = Field(default=1, gt=0)
    """Gives beats or breaths a minute: 60 for a signal in Hz."""

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"signal": value} if isinstance(value, str) else value

    @classmethod
    def __get_pydantic_json_schema__(
        cls, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        return {"anyOf": [{"type": "string"}, handler(schema)]}

    def rule(self, kind: StreamKind, seat: str | None = None) -> ReportRule:
        return ReportRule(
            kind, self.signal, seat, (), self.not_available, self.scale, self.valid_if
        )


class DecisionSignal(Mapped):
    """A yes or a no. Any value that is not listed is no answer."""

    present: Values = Field(min_length=1)
    """The values, by name or number, that mean yes."""
    absent: Values = Field(min_length=1)
    """Those that mean no."""

    @model_validator(mode="before")
    @classmethod
    def _needs_its_values(cls, value: Any) -> Any:
        if isinstance(value, str):
            raise ValueError(f"write {{signal: {value}, present: [VALUE], absent: [VALUE]}}")
        return value

    @model_validator(mode="after")
    def _values_differ(self) -> Self:
        self._check_distinct(self.absent, self.present)
        return self

    def rule(self, kind: StreamKind, seat: str | None = None) -> ReportRule:
        classes = (self.absent, self.present)
        return ReportRule(kind, self.signal, seat, classes, valid_if=self.valid_if)


class ClassSignal(Mapped):
    """Who is in a seat. Any value that is not listed is no answer."""

    empty: Values = ()
    """The values, by name or number, that mean nobody."""
    child: Values = Field(min_length=1)
    """Those that mean an infant or a child."""
    adult: Values = Field(min_length=1)
    """Those that mean an adult."""

    @model_validator(mode="after")
    def _values_differ(self) -> Self:
        self._check_distinct(self.empty, self.child, self.adult)
        return self

    def rule(self, kind: StreamKind, seat: str | None = None) -> ReportRule:
        classes = (self.empty, self.child, self.adult)  # in the order of SEAT_CLASSES
        return ReportRule(kind, self.signal, seat, classes, valid_if=self.valid_if)


class Signals(Model):
    """Which signal carries each of a radar's reports."""

    heart_rate_bpm: RateSignal | None = None
    """May also be written `heart_rate`."""
    breathing_rate_bpm: RateSignal | None = None
    """May also be written `breathing_rate`."""
    presence: DecisionSignal | None = None
    """Whether anybody is there."""
    child_present: DecisionSignal | None = None
    """Whether a child has been left in the cabin."""
    occupancy: dict[Seat, DecisionSignal] = Field(default_factory=dict)
    """By seat: whether it is taken."""
    seat_class: dict[Seat, ClassSignal] = Field(default_factory=dict)
    """By seat: empty, child or adult."""

    @model_validator(mode="before")
    @classmethod
    def _accept_short_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        for short, full in _SHORT_KEYS.items():
            if short in given and full in given:
                raise error_at(short, f"give either `{short}` or `{full}`")
        return {_SHORT_KEYS.get(key, key): value for key, value in given.items()}

    @model_validator(mode="after")
    def _maps_something(self) -> Self:
        if not self.rules():
            raise ValueError(f"map at least one of: {', '.join(type(self).model_fields)}")
        return self

    def rules(self) -> tuple[ReportRule, ...]:
        """Return one rule for each stream of reports."""
        single: dict[StreamKind, RateSignal | DecisionSignal | None] = {
            "reported_heart_rate": self.heart_rate_bpm,
            "reported_breathing_rate": self.breathing_rate_bpm,
            "reported_presence": self.presence,
            "reported_child_present": self.child_present,
        }
        return (
            *(mapped.rule(kind) for kind, mapped in single.items() if mapped),
            *(each.rule("reported_occupancy", seat) for seat, each in self.occupancy.items()),
            *(each.rule("reported_seat_class", seat) for seat, each in self.seat_class.items()),
        )
