"""Turns named series of numbers, each with its own times or rate, into streams."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from dsp.signals import BoolArray, FloatArray, Readings, Stream
from instruments.base.errors import InputError
from instruments.base.reading import (
    MissingRateError,
    ReadOptions,
    checked_rate,
    option,
    settle_rate,
)
from instruments.files import beats
from instruments.files.channels import (
    RATE_KINDS,
    Channel,
    assign_roles,
    in_bpm,
    rate_stream,
    to_streams,
)
from instruments.files.labels import (
    AXES,
    M_S2_PER,
    METRES_PER,
    RADAR_ROLES,
    SECONDS_PER,
    unit_named,
    words,
)
from instruments.files.radar_parts import radar_roles
from instruments.files.sampling import Grid, fit_grid

NO_SIGNAL = (None, "other", "marker")  # the roles that are neither reference, motion nor radar
MAX_ELAPSED_S = 1e8  # a larger time counts from some epoch, not from the recording's start
_MAX_INTERVALS_WITH_A_RATE = 5000  # a longer list whose rate the user gives is a sampled wave
_MIN_BLANK_RUNS = 5
_MAX_FLAG_VALUES = 8  # a column with more distinct values may be a signal
UNIX_TIMES_S = (1e9, 4e9)  # 2001 to 2096
_ESTIMATE_WORDS = {"est", "estimate", "estimated", "pred", "predicted", "output"}
_REFERENCE_WORDS = {"ref", "reference", "true", "truth", "gt"}
_UNNAMED = re.compile(r"column \d+|the array|samples?( (index|number|no))?|index|values?|data|")


@dataclass(frozen=True)
class Series:
    """One column or channel. With neither times nor a rate, the user's rate applies."""

    name: str
    role: str | None
    values: FloatArray
    unit: str = ""
    times_s: FloatArray | None = None  # finite and never falling
    rate_hz: float | None = None
    start_s: float = 0.0


def with_roles(
    path: Path, series: Sequence[Series], options: ReadOptions, notes: list[str], title: str = ""
) -> list[Series]:
    """Settle each series' role: the user's, else the one it came with, else what its values show.

    Args:
        path: The file.
        series: All of the file's series, in the order in which `columns` counts them.
        options: What the user says about the file.
        notes: Gains a note for each role that was taken from the values.
        title: Text above a table's header.
    """
    names, stated = [each.name for each in series], [each.role for each in series]
    if not set(options.columns) & set(RADAR_ROLES):
        for index, part in radar_roles(names, [each.values for each in series]).items():
            stated[index] = part
    for index in _radar_estimates(names, stated):
        if stated[index] not in options.columns:
            notes.append(
                f"not used: {names[index]!r} is named as the radar's own estimate; if it is a "
                f"reference, give {option(f'columns.{stated[index]}', 'NAME')}"
            )
        stated[index] = "other"
    roles = assign_roles(path, names, options, notes, stated, title)
    free = [index for index, role in enumerate(roles) if role is None]
    if set(roles) & set(RADAR_ROLES):
        notes.extend(
            f"{name!r} stands beside the radar's samples and is taken as a reference; if the radar "
            f"worked it out, give {option(f'columns.{role}', 'none')}"
            for name, role in zip(names, roles, strict=True)
            if role in RATE_KINDS
            and role not in options.columns
            and _REFERENCE_WORDS.isdisjoint(words(name).split())
        )
    is_pair = len(free) == len(series) == 2 and all(_UNNAMED.fullmatch(words(n)) for n in names)
    if is_pair and beats.are_beats_and_intervals(series[0].values, series[1].values):
        roles = ["beats", "other"]
        notes.append("its two columns have no names, and were read as beats and their intervals")
    is_bare = len(free) == 1 and all(role in NO_SIGNAL for role in roles) and not options.columns
    if is_bare and (lone := series[free[0]]).times_s is None and lone.rate_hz is None:
        role = beats.bare_list_role(lone.values) if _UNNAMED.fullmatch(words(lone.name)) else None
        is_long = options.rate_hz and len(lone.values) > _MAX_INTERVALS_WITH_A_RATE
        if role and not (role == "rr" and is_long):
            roles[free[0]] = role
            notes.append(
                f"{lone.name} has no name, and was read as "
                f"{'beats' if role == 'beats' else 'the intervals between beats'}; "
                f"if it is not, give {option('kind', 'KIND')}"
            )
    return [replace(each, role=role) for each, role in zip(series, roles, strict=True)]


def _radar_estimates(names: Sequence[str], roles: Sequence[str | None]) -> list[int]:
    """The channels that a radar worked out. As references they would only agree with it."""
    telling = {"radar"} | (_ESTIMATE_WORDS if set(roles) & set(RADAR_ROLES) else set())
    named = [set(words(re.split(r"\.(?=[^\W\d])", name)[-1]).split()) for name in names]
    return [
        index
        for index, (role, own) in enumerate(zip(roles, named, strict=True))
        if role in (*RATE_KINDS, "respiration") and own & telling and not own & _REFERENCE_WORDS
    ]


def timed_by(
    path: Path, clock: Series, series: Sequence[Series], options: ReadOptions
) -> list[Series]:
    """Give the clock's times to each series that is as long and has no rate.

    Args:
        path: The file.
        clock: A series of times. Without a unit, it must be Unix time or needs `time_unit`.
        series: The series to time. The clock itself is left out of the result.
        options: What the user says about the file.

    Raises:
        InputError: The clock has no unit, or does not keep rising.
    """
    untimed = [s for s in series if s.rate_hz is None and len(s.values) == len(clock.values)]
    others = [each for each in series if each is not clock]
    if options.columns.get("time") == "none" or all(each is clock for each in untimed):
        return others
    is_unix = UNIX_TIMES_S[0] < clock.values[0] < UNIX_TIMES_S[1] and np.any(clock.values % 1)
    if (unit := options.time_unit or clock.unit or ("s" if is_unix else "")) not in SECONDS_PER:
        raise InputError(
            f"{path}: {clock.name!r} does not state its unit of time; give "
            f"{option('time_unit', 's')}, or another of min, ms, us and ns"
        )
    times_s = clock.values * SECONDS_PER[unit]
    if not (np.isfinite(times_s).all() and (np.diff(times_s) >= 0).all()):
        raise InputError(
            f"{path}: time runs backwards or is missing in {clock.name!r}; to go by a rate "
            f"instead, give {option('columns.time', 'none')} and the rate"
        )
    if len(times_s) and times_s[0] > MAX_ELAPSED_S:
        times_s = times_s - times_s[0]
    return [replace(s, times_s=times_s) if any(s is u for u in untimed) else s for s in others]


def series_streams(
    path: Path, series: Sequence[Series], options: ReadOptions, notes: list[str]
) -> list[Stream]:
    """Build the streams of series whose roles are settled.

    Args:
        path: The file.
        series: The series.
        options: What the user says about the file.
        notes: Gains what is wrong with the series.

    Raises:
        InputError: A rate or unit is missing, or the times give no rate.
    """
    events, sampled = [], []
    for each in series:
        if each.role == "beats":
            events.append(_listed_beats(path, each, options, notes))
        elif each.role == "rr":
            events.append(_intervals(path, each, options, notes))
        elif each.role in RATE_KINDS:
            events.append(_rates(path, each, options))
        elif each.role != "time":
            sampled.append(each)
    has_signal = any(each.role not in NO_SIGNAL for each in sampled)
    if events and not has_signal:
        if dropped := [each.name for each in sampled if not each.role and not _is_flag(each)]:
            notes.append(unread_note(dropped))
        return events
    unplaced = [each.name for each in sampled if not each.role and each.unit in M_S2_PER]
    if unplaced and not set(AXES) <= {each.role for each in sampled}:
        notes.append(
            f"{', '.join(map(repr, unplaced[:8]))}: acceleration along no named axis, so it is "
            f"not used; name each axis, as with {option('columns.z', 'NAME')}"
        )
    _require_names(path, sampled, options)
    grids: dict[int, Grid] = {}  # by the identity of the times, which columns share
    channels = []
    for each in sampled:
        try:
            channels.append(_channel(path, each, options, notes, grids))
        except InputError as error:
            is_last_hope = not has_signal and not channels and each is sampled[-1]
            if each.role not in NO_SIGNAL or is_last_hope:
                raise
            notes.append(f"{each.name} was left out: {str(error).removeprefix(f'{path}: ')}")
    return [*to_streams(path, channels, options, notes), *events]


def unread_note(names: Sequence[str]) -> str:
    """Name the channels that were dropped for want of a role."""
    return (
        f"not read, since their names give no role: {', '.join(names[:12])}; "
        f"to use one, name it as with {option('columns.respiration', 'NAME')}"
    )


def _is_flag(series: Series) -> bool:
    return len(np.unique(series.values[: 2**16])) <= _MAX_FLAG_VALUES


def _require_names(path: Path, series: Sequence[Series], options: ReadOptions) -> None:
    """Ask at once for all that several columns without names or times need."""
    is_bare = all(
        not (each.role or each.rate_hz) and each.times_s is None and _UNNAMED.fullmatch(each.name)
        for each in series
    )
    if len(series) > 1 and is_bare and not options.rate_hz:
        raise MissingRateError(
            f"{path}: its {len(series)} columns have no names, and the file gives no times and no "
            f"sample rate; give {option('rate_hz', 'HZ')}, or columns.time=1 and time_unit=s. Name "
            "the signals by number too, as in columns.ecg=2, or columns.i=2 and columns.q=3"
        )


def _channel(
    path: Path, series: Series, options: ReadOptions, notes: list[str], grids: dict[int, Grid]
) -> Channel:
    filled = ~np.isnan(series.values)
    values = series.values
    if _skips_rows(filled, series.times_s):
        grid, values = fit_grid(path, _times_s(path, series, options)[filled]), values[filled]
    elif series.times_s is None:
        is_bare = series.role is None and _UNNAMED.fullmatch(words(series.name))
        if is_bare and not (series.rate_hz or options.rate_hz):
            raise MissingRateError(
                f"{path}: the file gives no times and no sample rate; give "
                f"{option('rate_hz', 'HZ')}, or kind=rr if it lists the intervals between beats"
            )
        said: list[str] = []
        rate_hz = settle_rate(path, series.rate_hz, options, said)
        grid = Grid(rate_hz, series.start_s, notes=tuple(said))
    elif (grid_or_none := grids.get(id(series.times_s))) is not None:
        grid = grid_or_none
    else:
        grid = grids[id(series.times_s)] = fit_grid(path, series.times_s, options.rate_hz)
        if options.rate_hz and abs(grid.rate_hz / options.rate_hz - 1) > 0.02:
            notes.append(
                f"the time column gives {grid.rate_hz:.5g} Hz and was used, not the stated "
                f"{options.rate_hz:g} Hz; to ignore it, give {option('columns.time', 'none')}"
            )
    if series.role == "phase" and grid.positions is not None:  # a wrap cannot be interpolated
        values = _unwrapped(values, unit_named(options.unit or "") or series.unit)
    notes.extend(note for note in grid.notes if note not in notes)
    return Channel(series.name, series.role, grid.waveform(values, series.unit))


def _unwrapped(phase: FloatArray, unit: str) -> FloatArray:
    if unit in METRES_PER:
        return phase
    known, phase = np.isfinite(phase), phase.copy()
    phase[known] = np.unwrap(phase[known], period=360 if unit == "deg" else 2 * np.pi)
    return phase


def _skips_rows(filled: BoolArray, times_s: FloatArray | None) -> bool:
    """Whether blank cells are rows that belong to other columns, rather than lost samples."""
    rows = np.flatnonzero(filled)
    blank_runs = int(np.sum(np.diff(rows) > 1)) if len(rows) < len(filled) else 0
    if blank_runs < _MIN_BLANK_RUNS:
        return False
    if blank_runs > 0.1 * len(rows):
        return True
    if times_s is None:
        return False
    steps_s = np.diff(times_s[rows])
    return bool(np.median(steps_s[np.diff(rows) > 1]) < 1.5 * np.median(steps_s))


def _times_s(path: Path, series: Series, options: ReadOptions) -> FloatArray:
    if series.times_s is not None:
        return series.times_s
    rate_hz = checked_rate(path, series.rate_hz or options.rate_hz)
    return series.start_s + np.arange(len(series.values)) / rate_hz


def _rates(path: Path, series: Series, options: ReadOptions) -> Stream:
    times_s, bpm = _times_s(path, series, options), in_bpm(series.values, series.unit, options)
    rows = np.flatnonzero(~np.isnan(bpm))
    if len(rows) > 1 and np.median(np.diff(rows)) > 1:  # it is reported less often than the rest
        times_s, bpm = times_s[rows], bpm[rows]
    return rate_stream(series.name, series.role, times_s, bpm)


def _listed_beats(path: Path, series: Series, options: ReadOptions, notes: list[str]) -> Stream:
    values = series.values
    known = np.isfinite(values)
    if len(values) > 1 and np.isin(values[known], (0, 1)).all():  # a flag on each beat's row
        return beat_stream(series.name, _times_s(path, series, options)[values == 1])
    if not known[: len(known) - int(np.argmax(known[::-1]))].all():
        notes.append(f"{series.name}: some beat times are missing (NaN or empty)")
    values = values[known]
    unit = options.time_unit or unit_named(options.unit or "") or series.unit
    rate_hz = series.rate_hz or options.rate_hz
    if unit in SECONDS_PER:
        return beat_stream(series.name, values * SECONDS_PER[unit])
    if np.any(values % 1) and beats.interval_unit(np.diff(values)) == "s":
        return beat_stream(series.name, values)
    if rate_hz is None:
        raise InputError(
            f"{path}: {series.name!r} does not state its unit of time. If it holds sample "
            f"numbers, give {option('rate_hz', 'HZ')}; otherwise give unit=s or unit=ms"
        )
    notes.append(f"{series.name} was read as sample numbers at {rate_hz:g} Hz")
    return beat_stream(series.name, values / checked_rate(path, rate_hz))


def _intervals(path: Path, series: Series, options: ReadOptions, notes: list[str]) -> Stream:
    name = series.name
    stated = (unit_named(options.unit or ""), series.unit)
    unit = next((unit for unit in stated if unit in SECONDS_PER), None)
    unit = unit or beats.interval_unit(series.values)
    if unit == "bpm" and words(name).endswith("rr"):
        notes.append(f"{name} states no unit, and was read as breaths a minute by its values")
        return _rates(path, replace(series, role="breathing_rate"), options)
    if unit not in SECONDS_PER:
        raise InputError(
            f"{path}: column {name!r} does not state its unit of time, and its values do not show "
            f"it; give {option('unit', 's')} or unit=ms, or leave it out with columns.rr=none"
        )
    intervals_s = series.values * SECONDS_PER[unit]
    times_s = _times_s(path, series, options) if series.rate_hz else series.times_s
    if times_s is None:
        known = intervals_s > 0
        count = len(known) - int(np.argmax(known[::-1]))  # a longer column may stand beside it
        if not known[:count].all():
            raise InputError(
                f"{path}: interval {np.argmin(known) + 1:,} of {name!r} is missing (NaN, empty or "
                "zero), so later beats have no time; add times, or cut the file there"
            )
        return beat_stream(name, np.concatenate([[0.0], np.cumsum(intervals_s[:count])]))
    if beats.is_held(times_s, intervals_s):
        notes.append(f"{name} repeats its intervals from row to row, so it gives rates, not beats")
        bpm = 60 / np.where(intervals_s > 0, intervals_s, np.nan)
        return _rates(path, Series(name, "heart_rate", bpm, "bpm", times_s), ReadOptions())
    beats_s, dropouts = beats.beats_from_intervals(times_s, intervals_s)
    if dropouts:
        notes.append(
            f"{name}: intervals are missing (NaN, empty or zero) or the logger dropped out, "
            f"{dropouts} times; its stamps place the later beats"
        )
    return beat_stream(name, beats_s)


def beat_stream(name: str, times_s: FloatArray) -> Stream:
    times_s = np.unique(times_s)
    return Stream(name, "beats", Readings(times_s, np.ones(len(times_s))))
