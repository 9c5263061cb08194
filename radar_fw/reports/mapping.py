"""Turns a device's named signals into streams of reports, by the user's map."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from dsp.signals import BoolArray, FloatArray, Readings, Stream, StreamKind
from instruments.base.errors import InputError

Value: TypeAlias = float | str
"""A signal's value as a user writes it: a number, or its name."""

_MAX_LISTED = 12
_RATES: tuple[StreamKind, ...] = ("reported_heart_rate", "reported_breathing_rate")


@dataclass(frozen=True)
class Signal:
    """The values that one signal took.

    Attributes:
        times_s: When each value came, in rising order.
        values: Scaled values.
        names: The values that stand for each name.
        cycle_s: How often the signal is stated to come.
        unit: As its source gives it.
        reserved: Values that are codes, though they have no name.
    """

    times_s: FloatArray
    values: FloatArray
    names: Mapping[str, Sequence[float]] = field(default_factory=dict)
    cycle_s: float | None = None
    unit: str = ""
    reserved: Sequence[float] = ()

    def is_any_of(self, values: Iterable[Value]) -> BoolArray:
        """Return where the signal has one of these values."""
        found = np.zeros(len(self.values), dtype=bool)
        for value in values:
            for number in self.names.get(value, ()) if isinstance(value, str) else (value,):
                found |= np.isclose(self.values, number, rtol=1e-12, atol=1e-9)
        return found


@dataclass(frozen=True)
class ReportRule:
    """How one stream of reports is read from a signal. All fields are JSON values.

    Attributes:
        kind: The stream to make.
        signal: Where its values come from.
        seat: For a report that is made for each seat.
        classes: For a decision, the values that mean 0, those that mean 1, and so on.
        not_available: For a rate, the values that mean no answer.
        scale: For a rate, the factor that gives beats or breaths a minute.
        valid_if: Other signals, with the values that they must have for a report to count.
    """

    kind: StreamKind
    signal: str
    seat: str | None = None
    classes: Sequence[Sequence[Value]] = ()
    not_available: Sequence[Value] = ()
    scale: float = 1.0
    valid_if: Mapping[str, Sequence[Value]] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """The stream's name, such as `occupancy.rear_left`."""
        return ".".join(filter(None, [self.kind.removeprefix("reported_"), self.seat]))

    @property
    def values_used(self) -> list[tuple[str, list[Value]]]:
        """Each signal that the rule reads, with the values that it looks for."""
        own = [value for values in (*self.classes, self.not_available) for value in values]
        return [(self.signal, own), *((name, list(v)) for name, v in self.valid_if.items())]


def signals_used(rules: Iterable[ReportRule]) -> list[str]:
    """Name every signal that the rules read, once each."""
    return list(dict.fromkeys(name for rule in rules for name, _ in rule.values_used))


def report_streams(
    rules: Iterable[ReportRule], signals: Mapping[str, Signal], cycle_s: float | None = None
) -> tuple[Stream, ...]:
    """Make one stream for each rule. A value that a rule does not list is NaN: no answer.

    Args:
        rules: The user's map.
        signals: Every signal that the rules use, by name.
        cycle_s: The stated cycle, which replaces each signal's own.
    """
    streams = []
    for rule in rules:
        signal = signals[rule.signal]
        is_rate = rule.kind in _RATES
        values = _rates(rule, signal) if is_rate else _decisions(rule, signal)
        for name, wanted in rule.valid_if.items():
            values[~_holds(signals[name], wanted, signal.times_s)] = np.nan
        readings = Readings(signal.times_s, values, "bpm" if is_rate else "")
        streams.append(Stream(rule.name, rule.kind, readings, rule.seat, cycle_s or signal.cycle_s))
    return tuple(streams)


def _rates(rule: ReportRule, signal: Signal) -> FloatArray:
    """A named value, such as `SNA`, is a code and not a rate. Nor is 0."""
    is_code = signal.is_any_of([*rule.not_available, *signal.names, *signal.reserved])
    is_rate = ~is_code & (signal.values > 0) & np.isfinite(signal.values)
    return np.where(is_rate, signal.values * rule.scale, np.nan)


def _decisions(rule: ReportRule, signal: Signal) -> FloatArray:
    decisions = np.full(len(signal.values), np.nan)
    for number, values in enumerate(rule.classes):
        decisions[signal.is_any_of(values)] = number
    return decisions


def _holds(signal: Signal, wanted: Sequence[Value], times_s: FloatArray) -> BoolArray:
    """Whether the signal's latest value at each time is one of `wanted`."""
    matches = np.concatenate([[False], signal.is_any_of(wanted)])
    return np.asarray(matches[np.searchsorted(signal.times_s, times_s, side="right")])


def unknown_name(what: str, name: str, known: Iterable[str], source: object) -> InputError:
    """Make the error for a misspelt name, with the nearest known one or a list of them.

    Args:
        what: The kind of name, such as "signal".
        name: What the user wrote.
        known: What they could have written.
        source: The file or signal that lacks it.
    """
    by_lower = {each.lower(): each for each in known}
    near = difflib.get_close_matches(name.lower(), by_lower, n=1, cutoff=0.7)
    listed = ", ".join(list(by_lower.values())[:_MAX_LISTED])
    listed += ", ..." if len(by_lower) > _MAX_LISTED else ""
    cure = f"choose from: {listed}" if by_lower else "it names none, so give a number"
    if near:
        cure = f"did you mean `{by_lower[near[0]]}`? Otherwise {cure}"
    return InputError(f"{source} has no {what} `{name}`; {cure}")
