"""Picks a radar's frames, and what is said about them, from a file's named arrays."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp.signals import BoolArray
from instruments.base.errors import InputError
from instruments.base.reading import ReadOptions, check_size, option, settle_rate

MAX_VARIABLES = 1000
MAX_DEPTH = 8  # of structs, cells and groups
# "fs" is not among them: as often as not it is the ADC's rate.
FRAME_RATE_NAMES = (
    "frame_rate_hz", "actual_fps", "fps", "frame_rate", "framerate", "fs_radar", "radar_fs",
    "fs_slow", "slow_time_fs",
)  # fmt: skip


@dataclass(frozen=True)
class Variable:
    """An array that has not been read yet. One of text holds character codes, a line to a row."""

    shape: tuple[int, ...]
    load: Callable[[], NDArray[Any]]
    is_complex: bool = False
    is_text: bool = False


@dataclass(frozen=True)
class FrameArray:
    """Frames along the first axis: complex range profiles, or real UWB samples at RF."""

    name: str
    values: NDArray[Any]
    frame_rate_hz: float
    carrier_hz: float | None = None
    bin_length_m: float | None = None
    first_bin_m: float = 0.0
    complete: BoolArray | None = None


@dataclass(frozen=True)
class FrameFile:
    arrays: tuple[FrameArray, ...]
    notes: tuple[str, ...] = ()
    started_at: datetime | None = None


def leaf(name: str) -> str:
    """A variable's own name in lower case, without the structs or groups that hold it."""
    return name.rpartition(".")[2].lower()


def frames_among(path: Path, variables: Mapping[str, Variable], options: ReadOptions) -> FrameFile:
    def number(*names: str) -> float | None:
        for name, variable in variables.items():
            if leaf(name) in names:
                value = variable.load() if prod(variable.shape) == 1 else None
                if value is None or np.iscomplexobj(value) or not np.isfinite(value).all():
                    raise InputError(f"{path}: {name} must be one real number; save it again")
                return float(value.item())
        return None

    def positive(*names: str) -> float | None:
        if (value := number(*names)) is not None and value <= 0:
            raise InputError(f"{path}: {names[0]} is {value:g}; it must be above 0 or left out")
        return value

    notes: list[str] = []
    names = _chosen(path, variables, options.variable)
    check_size(path, sum(prod(variables[name].shape) for name in names))
    rate_hz = settle_rate(path, number(*FRAME_RATE_NAMES), options, notes)
    if len(names) > 1:
        notes.append(
            f"{', '.join(names)} each hold frames, and the first is the one analysed; "
            f"for another, give {option('variable', names[1])}"
        )
    flag = number("baseband", "downconversion")
    baseband = bool(flag) if options.baseband is None and flag is not None else options.baseband
    arrays = []
    for name in names:
        values = variables[name].load()
        if values.ndim > 3:
            values = np.squeeze(values)
        axis = options.frame_axis
        if axis is None:
            axis = (
                0
                if leaf(name) == "iq" and not _is_row(values)
                else _frame_axis(path, values, number("frame_count"), notes)
            )
        if not axis < values.ndim <= 3 or not values.size:
            raise InputError(
                f"{path}: {name} has the shape {values.shape}; save complex range profiles as "
                "(frames), (frames, bins) or (frames, bins, channels)"
            )
        array = FrameArray(
            "radar" if len(names) == 1 else name,
            as_baseband(path, np.moveaxis(values, axis, 0), baseband),
            rate_hz,
            options.carrier_hz or positive("carrier_hz"),
            options.bin_length_m or positive("bin_length_m", "bin_length"),
            number("first_bin_m", "frame_start") or 0.0,
        )
        arrays.append(array)
    return FrameFile(tuple(arrays), tuple(notes))


def as_baseband(path: Path, values: NDArray[Any], baseband: bool | None) -> NDArray[Any]:
    """Join the halves of real frames that hold all I and then all Q."""
    if np.iscomplexobj(values) or not baseband:
        return values
    if values.ndim != 2 or values.shape[1] % 2:
        raise InputError(
            f"{path}: frames shaped {values.shape[1:]} cannot be I and then Q; "
            f"give {option('baseband', 'false')}"
        )
    in_phase, quadrature = np.split(values, 2, axis=1)
    return np.asarray(in_phase + np.complex64(1j) * quadrature)


def _chosen(path: Path, variables: Mapping[str, Variable], wanted: str | None) -> list[str]:
    """The named array, or else those that dwarf all the others."""
    sizes = {name: prod(variable.shape) for name, variable in variables.items()}
    listing = ", ".join(f"{name} {variables[name].shape}" for name in list(variables)[:20])
    if (wanted or "iq") in variables:
        return [wanted or "iq"]
    if len(inside := [name for name in variables if leaf(name) == (wanted or "iq").lower()]) == 1:
        return inside
    if wanted:
        raise InputError(f"{path}: has no numeric array named {wanted!r}, only: {listing}")
    largest = max(sizes.values(), default=0)
    if largest <= 1:
        raise InputError(f"{path}: holds no array of radar frames; save them under the name iq")
    if any(variables[name].is_complex and 8 * size > largest for name, size in sizes.items()):
        sizes = {name: size for name, size in sizes.items() if variables[name].is_complex}
        largest = max(sizes.values())
    large = [name for name, size in sizes.items() if 4 * size > largest]
    # Numbered arrays of one shape are several radars; anything else is for the user to choose.
    if len({(name.rstrip("0123456789"), variables[name].shape) for name in large}) > 1:
        raise InputError(
            f"{path}: cannot tell which of {listing} holds the radar's frames; "
            f"give {option('variable', 'NAME')}"
        )
    return sorted(large)


def _is_row(values: NDArray[Any]) -> bool:
    """MATLAB has no vectors, only matrices of one row or column."""
    return values.ndim == 2 and values.shape[0] == 1


def _frame_axis(path: Path, values: NDArray[Any], count: float | None, notes: list[str]) -> int:
    if _is_row(values):
        return 1
    if values.shape.count(count) == 1:
        return values.shape.index(count)
    if values.ndim < 2 or values.shape[0] == max(values.shape):
        return 0
    # Neighbouring frames are far more alike than neighbouring bins.
    corner = np.nan_to_num(values[(slice(256),) * values.ndim].astype(np.complex128))
    steps = [
        np.mean(np.abs(np.diff(corner, axis=axis)) ** 2) if length > 4 else np.inf
        for axis, length in enumerate(corner.shape)
    ]
    best, second = np.argsort(steps)[:2].tolist()
    if not 4 * steps[best] < steps[second]:
        raise InputError(
            f"{path}: cannot tell which axis of the shape {values.shape} counts the frames; "
            f"give {option('frame_axis', '0')} or frame_axis=1"
        )
    if best:
        notes.append(
            f"frames were taken along axis {best}; if wrongly, give {option('frame_axis', '0')}"
        )
    return int(best)
