"""Finds the radar, the references and their rates among a file's named arrays."""

from __future__ import annotations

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
)
from instruments.files.labels import AXES, RADAR_ROLES, radar_part, read_label
from instruments.files.sampling import fit_grid
from instruments.files.series import (
    NO_SIGNAL,
    Series,
    series_streams,
    timed_by,
    unread_note,
    with_roles,
)
from radar_fw.files.arrays.variables import Variable, frames_among
from rig.capture.files.arrays.labelled import labelled_series
from rig.capture.files.arrays.rates import StatedRates, Timer, is_rate_name
from rig.capture.files.frames import radar_streams

Variables = Mapping[str, Variable]

MAX_CHANNELS = 15  # a real matrix with more columns holds a radar's frames
_MAX_LISTED = 12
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
    notes: list[str] = []
    if labelled := labelled_series(path, variables, options, notes):
        named = series_streams(path, with_roles(path, labelled, options, notes), options, notes)
        return Recording("arrays", tuple(named), tuple(notes))
    variables = _with_pairs_joined({n: v for n, v in variables.items() if not v.is_text})
    if options.variable and len(variables) == 1:  # a `.npy` file's array has no name
        variables = {options.variable: next(iter(variables.values()))}
    chosen = variables.get(options.variable or "")
    if chosen and _is_channels(chosen):
        scalars = {name: each for name, each in variables.items() if prod(each.shape) == 1}
        variables = {str(options.variable): chosen, **scalars}
        options = replace(options, variable=None)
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
    rates, clocks = StatedRates(variables), [each for each in series if each.role == "time"]
    if has_frames:
        try:
            streams += _frames(path, variables, rates, clocks, options, notes)
        except InputError as error:
            failures.append(error)
    timer = Timer(path, rates, clocks, signals, next(iter(streams), None), options)
    timed = []
    for each in signals:
        try:
            timed.append(timer.timed(each))
        except InputError as error:
            failures.append(error)
    try:
        streams += series_streams(path, timed, replace(options, rate_hz=None), notes)
    except InputError as error:
        failures.append(error)
    if not streams:
        raise failures[0] if failures else InputError(f"{path}: {'; '.join(notes)}")
    notes += [
        f"not read: {str(error).removeprefix(f'{path}: ')}" for error in failures[:_MAX_LISTED]
    ]
    used = {each.name for each in signals}
    unused = [s.name for s in series if s.name not in used and s.role != "time"]
    if unused and not has_frames:
        notes.append(unread_note(unused))
    return Recording("arrays", tuple(streams), tuple(dict.fromkeys(notes)))


def _is_channels(variable: Variable) -> bool:
    lengths = sorted(length for length in variable.shape if length != 1)
    is_narrow = len(lengths) == 1 or (len(lengths) == 2 and lengths[0] <= MAX_CHANNELS)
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
        role = "other" if is_rate_name(name) else label.role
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
    path: Path,
    variables: Variables,
    rates: StatedRates,
    clocks: list[Series],
    options: ReadOptions,
    notes: list[str],
) -> list[Stream]:
    candidates = {name: each for name, each in variables.items() if not _is_channels(each)}
    try:
        file = frames_among(path, candidates, options)
    except MissingRateError:
        frames = max(filter(_is_frames, candidates.values()), key=lambda each: prod(each.shape))
        clock = next((s for s in clocks if len(s.values) in frames.shape), None)
        # Beside a matrix, a plain "fs" is as often as not the ADC's rate.
        rate_hz = None if _is_matrix(frames) else rates.plain_hz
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
