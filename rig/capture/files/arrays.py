"""Finds the radar, the references and their rates among a file's named arrays."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from math import prod
from pathlib import Path

import numpy as np

from dsp.signals import Recording, Stream
from instruments.base.errors import InputError
from instruments.base.reading import (
    Format,
    Head,
    MissingRateError,
    ReadOptions,
    check_size,
    option,
)
from instruments.files.labels import AXES, RADAR_ROLES, radar_part, read_label, words
from instruments.files.sampling import fit_grid
from instruments.files.series import NO_SIGNAL, Series, series_streams, timed_by, with_roles
from instruments.files.table import TextTable, read_table
from instruments.files.table import streams as tables
from radar_fw.files.arrays.variables import FRAME_RATE_NAMES, Variable, frames_among, leaf
from rig.capture.files.frames import radar_streams

Variables = Mapping[str, Variable]

_MAX_CHANNELS = 15  # a real matrix with more columns holds a radar's frames
_MAX_LISTED = 12
_RATE = re.compile(r"\b(fs|sr|srate|sfreq|fps|prf|rate hz|(sampl\w+|frame) ?(rate|freq\w*))\b")
_PAIRS = {
    ("i", "q"): lambda i, q: i + np.complex64(1j) * q,
    ("magnitude", "phase"): lambda size, phase: size * np.exp(1j * phase),
}


def array_format(
    name: str,
    matches: Callable[[Head], bool],
    variables_of: Callable[[Path], AbstractContextManager[Variables]],
) -> Format:
    """A format whose files hold named arrays, which `variables_of` opens."""

    def read(path: Path, options: ReadOptions) -> Recording:
        with variables_of(path) as variables:
            return array_recording(path, variables, options)

    return Format(name, matches, read)


def array_recording(path: Path, variables: Variables, options: ReadOptions) -> Recording:
    """Read a matrix or a complex array as radar frames, and each real vector as a channel.

    Args:
        path: The file.
        variables: Its arrays, by name.
        options: What the user says about the file.

    Raises:
        InputError: Nothing in it can be read without an option that was not given.
    """
    variables = _with_pairs_joined(variables)
    if options.variable and len(variables) == 1:  # a `.npy` file's array has no name
        variables = {options.variable: next(iter(variables.values()))}
    chosen = variables.get(options.variable or "")
    if chosen and _is_channels(chosen):
        scalars = {name: each for name, each in variables.items() if prod(each.shape) == 1}
        variables = {str(options.variable): chosen, **scalars}
        options = replace(options, variable=None)
    notes: list[str] = []
    series = with_roles(path, _series(path, variables), options, notes)
    signals = [each for each in series if each.role not in (*NO_SIGNAL, "time")]
    has_frames = any(_is_frames(each) for each in variables.values()) or bool(options.variable)
    if has_frames and not set(options.columns) & set(RADAR_ROLES):
        signals = [each for each in signals if each.role not in RADAR_ROLES]
    elif any(each.role in RADAR_ROLES for each in signals):
        has_frames = False
    if not has_frames and not signals:
        signals = [each for each in series if each.role != "time"]
    if not has_frames and not signals:
        raise InputError(f"{path}: holds no array of radar frames; save them under the name iq")

    streams: list[Stream] = []
    failures: list[InputError] = []
    if has_frames:
        try:
            streams += _frames(path, variables, series, options, notes)
        except InputError as error:
            failures.append(error)
    timed = []
    for each in signals:
        try:
            timed.append(_timed(path, each, variables, series, signals, streams, options))
        except InputError as error:
            failures.append(error)
    try:
        streams += series_streams(path, timed, replace(options, rate_hz=None), notes)
    except InputError as error:
        failures.append(error)
    if not streams:
        raise failures[0] if failures else InputError(f"{path}: {'; '.join(notes)}")
    notes += [f"not read: {str(error).removeprefix(f'{path}: ')}" for error in failures]
    used = {each.name for each in signals}
    unused = [s.name for s in series if s.name not in used and s.role != "time"]
    if unused and not has_frames:
        notes.append(
            f"not read, since their names give no role: {', '.join(unused[:_MAX_LISTED])}; "
            f"to use one, name it as with {option('columns.respiration', 'NAME')}"
        )
    return Recording("arrays", tuple(streams), tuple(dict.fromkeys(notes)))


def _is_channels(variable: Variable) -> bool:
    lengths = sorted(length for length in variable.shape if length != 1)
    is_narrow = len(lengths) == 1 or (len(lengths) == 2 and lengths[0] <= _MAX_CHANNELS)
    return is_narrow and not variable.is_complex and 0 not in lengths


def _is_frames(variable: Variable) -> bool:
    return prod(variable.shape) > 1 and not _is_channels(variable)


def _with_pairs_joined(variables: Variables) -> Variables:
    """Join two matrices of I and Q, or of magnitude and phase, into the complex array `iq`."""
    real = {n: v for n, v in variables.items() if not v.is_complex and _is_matrix(v)}
    parts = {radar_part(name)[0]: name for name in reversed(real)}
    for pair, join in _PAIRS.items():
        if "iq" not in variables and all(part in parts for part in pair):
            a, b = (real[parts[part]] for part in pair)
            if a.shape == b.shape:
                rest = {n: v for n, v in variables.items() if v is not a and v is not b}
                return {"iq": Variable(a.shape, partial(_joined, join, a, b), True), **rest}
    return variables


def _is_matrix(variable: Variable) -> bool:
    return sum(length > 1 for length in variable.shape) > 1


def _joined(join: Callable[..., np.ndarray], a: Variable, b: Variable) -> np.ndarray:
    return join(a.load(), b.load())


def _series(path: Path, variables: Variables) -> list[Series]:
    """Each real vector, and each column of a narrow matrix."""
    narrow = {name: each for name, each in variables.items() if _is_channels(each)}
    check_size(path, sum(prod(each.shape) for each in narrow.values()))
    series = []
    for name, variable in narrow.items():
        with np.errstate(invalid="ignore"):
            values = np.array(np.squeeze(variable.load()), np.float64)
        values[np.isinf(values)] = np.nan
        label = read_label(name.replace(".", ":"))
        role = "other" if _RATE.search(words(leaf(name))) else label.role
        if values.ndim == 1:
            series.append(Series(name, role, values, label.unit))
            continue
        columns = values.T if len(values) >= values.shape[1] else values
        are_axes = len(columns) == len(AXES) and read_label(f"{name} x").role == "x"
        for number, column in enumerate(columns, start=1):
            role = AXES[number - 1] if are_axes else role
            series.append(Series(f"{name} {number}", role, column, label.unit))
    return series


def _frames(
    path: Path, variables: Variables, series: list[Series], options: ReadOptions, notes: list[str]
) -> list[Stream]:
    candidates = {name: each for name, each in variables.items() if not _is_channels(each)}
    try:
        file = frames_among(path, candidates, options)
    except MissingRateError:
        frames = max(filter(_is_frames, candidates.values()), key=lambda each: prod(each.shape))
        clock = next(
            (s for s in series if s.role == "time" and len(s.values) in frames.shape), None
        )
        # Beside a matrix, a plain "fs" is as often as not the ADC's rate.
        rate_hz = None if _is_matrix(frames) else _plain_rate(variables)
        if clock:
            times_s = timed_by(path, clock, [replace(clock, role=None)], options)[0].times_s
            grid = fit_grid(path, np.asarray(times_s))
            if grid.slots is not None or grid.positions is not None:
                notes.append(f"{clock.name} is uneven, but the frames were read at an even rate")
            rate_hz = grid.rate_hz
        if rate_hz is None:
            raise
        file = frames_among(path, candidates, replace(options, rate_hz=rate_hz))
    notes += file.notes
    return radar_streams(path, file, notes)


def _timed(
    path: Path,
    each: Series,
    variables: Variables,
    series: list[Series],
    signals: list[Series],
    radars: list[Stream],
    options: ReadOptions,
) -> Series:
    """Give a series the rate or times that belong to it, and no other array's."""
    is_named = each.role in options.columns
    if rate_hz := _own_rate(variables, each):
        return replace(each, rate_hz=rate_hz)
    if each.role in ("beats", "rr"):
        is_list = not np.isin(each.values, (0, 1)).all()
        rate_hz = _plain_rate(variables) or options.rate_hz
        return replace(each, rate_hz=None if is_list and each.role == "rr" else rate_hz)
    clocks = [s for s in series if s.role == "time" and len(s.values) == len(each.values)]
    clocks.sort(key=lambda clock: -len({*words(clock.name).split()} & {*words(each.name).split()}))
    if clocks and clocks[0].unit:
        return timed_by(path, clocks[0], [each], options)[0]
    sampled = [s for s in signals if s.role not in ("beats", "rr") and not _own_rate(variables, s)]
    lengths = {len(s.values) for s in sampled} | {len(radar.data) for radar in radars[:1]}
    is_radar = each.role in RADAR_ROLES
    rate_hz = _plain_rate(variables) if len(lengths) == 1 else None
    if rate_hz is None and clocks:
        return timed_by(path, clocks[0], [each], options)[0]
    if rate_hz is None and radars and len(radars[0].data) == len(each.values):
        rate_hz = len(each.values) / radars[0].data.span.duration_s
    if rate_hz is None and (len(lengths) == 1 or is_named or (is_radar and not options.columns)):
        rate_hz = options.rate_hz
    if rate_hz is None:
        alone = len(lengths) == 1 or is_radar or not each.role
        choice = "" if alone else f"{option(f'columns.{each.role}', each.name)} and "
        raise MissingRateError(
            f"{path}: the file gives {each.name} no times and no sample rate; give "
            f"{choice}{option('rate_hz', 'HZ')}"
        )
    return replace(each, rate_hz=rate_hz)


def _rates(variables: Variables) -> dict[str, list[str]]:
    """Each scalar that is named as a rate, and the other words of its own name."""
    return {
        name: _RATE.sub(" ", words(leaf(name))).replace("hz", " ").split()
        for name, each in variables.items()
        if prod(each.shape) == 1 and _RATE.search(words(leaf(name)))
    }


def _own_rate(variables: Variables, series: Series) -> float | None:
    """A rate such as fs_ecg, or a plain one that lies in the series' own struct."""
    own = words(series.name).split() + (["radar"] if series.role in RADAR_ROLES else [])
    for name, qualifiers in _rates(variables).items():
        if qualifiers and all(any(word.startswith(q) for word in own) for q in qualifiers):
            return _number(variables, name)
        if series.role in RADAR_ROLES and leaf(name) in FRAME_RATE_NAMES:
            return _number(variables, name)
        group = name.rpartition(".")[0]
        members = [n for n, v in variables.items() if f"{n}.".startswith(f"{group}.")]
        lengths = {max(variables[n].shape, default=1) for n in members} - {1}
        if not qualifiers and series.name in members and len(lengths) == 1:
            return _number(variables, name)
    return None


def _plain_rate(variables: Variables) -> float | None:
    """The one rate, such as fs, that is not said to be of something else."""
    plain = {
        _number(variables, name)
        for name, qualifiers in _rates(variables).items()
        if not qualifiers and leaf(name) not in FRAME_RATE_NAMES
    }
    return plain.pop() if len(plain) == 1 else None


def _number(variables: Variables, name: str) -> float | None:
    variable = variables.get(name)
    if variable is None or variable.is_complex or prod(variable.shape) != 1:
        return None
    return float(variable.load().item())


def _read_table(path: Path, options: ReadOptions) -> Recording:
    """A table with many columns and no names is a matrix of frames."""
    table = read_table(path, options)
    if (matrix := _as_matrix(table, options)) is None:
        return tables.table_recording(table, options)
    variables = {"the table": Variable(matrix.shape, lambda: matrix, np.iscomplexobj(matrix))}
    recording = array_recording(path, variables, options)
    return replace(recording, warnings=(*table.notes, *recording.warnings))


def _as_matrix(table: TextTable, options: ReadOptions) -> np.ndarray | None:
    columns = table.columns
    if options.columns or options.kind or any(c.stamp or c.problem for c in columns):
        return None
    if not all(re.fullmatch(r"((column|bin|sample|col) ?)?\d+", words(c.header)) for c in columns):
        return None
    if len(columns) <= _MAX_CHANNELS and not all(column.is_complex for column in columns):
        return None
    return np.column_stack([column.values for column in columns])


TABLE = replace(tables.FORMAT, read=_read_table)
