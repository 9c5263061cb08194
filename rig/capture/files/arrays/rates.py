"""Finds the rate or the times that belong to each vector in a file of arrays."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import prod
from pathlib import Path

from dsp.signals import Stream
from instruments.base.reading import MissingRateError, ReadOptions, option
from instruments.files.labels import RADAR_ROLES, words
from instruments.files.series import Series, timed_by
from radar_fw.files.arrays.variables import FRAME_RATE_NAMES, Variable, leaf

_RATE = re.compile(r"\b(fs|sr|srate|sfreq|fps|prf|rate hz|(sampl\w+|frame) ?(rate|freq\w*))\b")
_EVENT_ROLES = ("beats", "rr")


def is_rate_name(name: str) -> bool:
    return bool(_RATE.search(words(leaf(name))))


class StatedRates:
    """The scalars of a file that are named as rates.

    Attributes:
        plain_hz: The one rate, such as `fs`, that is not said to be of anything; else None.
    """

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        self._frame_rate_hz: float | None = None
        self._qualified: list[tuple[list[str], float]] = []  # as in fs_ecg
        self._by_group: dict[str, float] = {}  # of a struct whose arrays are equally long
        plain = set()
        for name, variable in variables.items():
            if prod(variable.shape) != 1 or variable.is_complex or not is_rate_name(name):
                continue
            rate_hz = float(variable.load().item())
            if leaf(name) in FRAME_RATE_NAMES:
                self._frame_rate_hz = rate_hz
            elif qualifiers := _RATE.sub(" ", words(leaf(name))).replace("hz", " ").split():
                self._qualified.append((qualifiers, rate_hz))
            else:
                plain.add(rate_hz)
                group = name.rpartition(".")[0]
                shapes = (v.shape for n, v in variables.items() if f"{n}.".startswith(f"{group}."))
                if len({max(shape, default=1) for shape in shapes} - {1}) == 1:
                    self._by_group[group] = rate_hz
        self.plain_hz = plain.pop() if len(plain) == 1 else None

    def own_hz(self, series: Series) -> float | None:
        """The rate that is named after a series, or lies in its own struct."""
        is_radar = series.role in RADAR_ROLES
        if is_radar and self._frame_rate_hz:
            return self._frame_rate_hz
        own = words(series.name).split() + (["radar"] if is_radar else [])
        for qualifiers, rate_hz in self._qualified:
            if all(any(word.startswith(each) for word in own) for each in qualifiers):
                return rate_hz
        name = re.sub(r" \d+$", "", series.name)  # without a matrix's column number
        return self._by_group.get(name) or self._by_group.get(name.rpartition(".")[0])


class Timer:
    """Gives each series the rate or times that belong to it, and never another array's."""

    def __init__(
        self,
        path: Path,
        rates: StatedRates,
        clocks: Sequence[Series],
        signals: Sequence[Series],
        radar: Stream | None,
        options: ReadOptions,
    ) -> None:
        self._path, self._rates, self._radar, self._options = path, rates, radar, options
        self._clocks = [(set(words(clock.name).split()), clock) for clock in clocks]
        untimed = (s for s in signals if s.role not in _EVENT_ROLES and not rates.own_hz(s))
        lengths = {len(each.values) for each in untimed} | ({len(radar.data)} if radar else set())
        self._one_length = len(lengths) == 1

    def timed(self, series: Series) -> Series:
        """The series with its rate or times. Raises MissingRateError if none is its own."""
        rates, options = self._rates, self._options
        if series.role == "rr":  # a list of intervals keeps its own time
            return series
        if rate_hz := rates.own_hz(series):
            return replace(series, rate_hz=rate_hz)
        if series.role == "beats":
            return replace(series, rate_hz=rates.plain_hz or options.rate_hz)
        rate_hz = rates.plain_hz if self._one_length else None
        clock = self._clock(series)
        if clock and (clock.unit or options.time_unit or not (rate_hz or options.rate_hz)):
            return timed_by(self._path, clock, [series], options)[0]
        if rate_hz is None and self._radar and len(self._radar.data) == len(series.values):
            rate_hz = len(series.values) / self._radar.data.span.duration_s
        is_radar = series.role in RADAR_ROLES
        is_meant = series.role in options.columns or (is_radar and not options.columns)
        if rate_hz is None and (self._one_length or is_meant):
            rate_hz = options.rate_hz
        if rate_hz is None:
            role = series.role if series.role not in (None, "other") else "ROLE"
            choice = f"{option(f'columns.{role}', series.name)} and "
            raise MissingRateError(
                f"{self._path}: the file gives {series.name} no times and no sample rate; give "
                f"{'' if self._one_length or is_radar else choice}{option('rate_hz', 'HZ')}"
            )
        return replace(series, rate_hz=rate_hz)

    def _clock(self, series: Series) -> Series | None:
        """Of the time vectors that are as long, the one whose name is most like the series'."""
        own = set(words(series.name).split())
        fitting = [each for each in self._clocks if len(each[1].values) == len(series.values)]
        return max(fitting, key=lambda each: len(each[0] & own))[1] if fitting else None
