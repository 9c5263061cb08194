"""What the readers of data acquisition formats share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from dsp.signals import FloatArray, Stream
from instruments.base.errors import InputError
from instruments.base.reading import ReadOptions
from instruments.files.labels import AXES, M_S2_PER, METRES_PER, named_axis, read_label
from instruments.files.series import NO_SIGNAL, Series, series_streams, with_roles

_MAX_MAGNITUDE = 1e30  # recorders mark an overload with the largest number that they have


def measured(
    name: str,
    unit: str,
    values: ArrayLike,
    *,
    rate_hz: float | None = None,
    times_s: FloatArray | None = None,
    start_s: float = 0.0,
) -> Series:
    """One channel as a series, with the role that its name and unit give.

    Args:
        name: The channel's name.
        unit: Its unit, as the file spells it.
        values: Its samples, in that unit.
        rate_hz: Its rate, if the file states one.
        times_s: Or else the time of each sample.
        start_s: With a rate, the time of the first sample.
    """
    label = read_label(name, unit.strip())
    with np.errstate(invalid="ignore"):
        samples = np.array(values, dtype=np.float64)
    samples[np.abs(samples) > _MAX_MAGNITUDE] = np.nan
    is_load_cell = label.role == "respiration" and "force" in name.lower()
    role = None if is_load_cell else label.role
    return Series(name, role, samples, label.unit, times_s, rate_hz, start_s)


def measured_streams(
    path: Path, series: Sequence[Series], options: ReadOptions, notes: list[str]
) -> tuple[Stream, ...]:
    """Build the streams of a file's channels.

    Args:
        path: The file.
        series: Its channels, from `measured`.
        options: What the user says about the file.
        notes: Gains what is wrong with the channels.

    Raises:
        InputError: No channel has samples, or one needs an option that was not given.
    """
    if empty := [each.name for each in series if not len(each.values)]:
        notes.append(f"left out channels with no samples: {', '.join(empty[:12])}")
    series = with_roles(path, [each for each in series if len(each.values)], options, notes)
    if not series:
        raise InputError(f"{path}: holds no channel of numbers over time; export it again")
    series = _with_acceleration(series, notes)
    return tuple(series_streams(path, series, options, notes))


def _with_acceleration(series: list[Series], notes: list[str]) -> list[Series]:
    """A shaker's drive may hold only positions, and the rig plays accelerations."""
    if any(each.role not in NO_SIGNAL and each.role not in AXES for each in series):
        return series
    if any(each.role in AXES and each.unit not in METRES_PER for each in series):
        return series
    if any(each.unit in M_S2_PER for each in series):
        return series
    derived = []
    for each in series:
        axis = each.role if each.role in AXES else named_axis(each.name)
        if axis and each.unit in METRES_PER and each.rate_hz and len(each.values) > 2:
            bends_m = np.pad(np.diff(each.values, 2), 1, "edge") * METRES_PER[each.unit]
            each = replace(each, role=axis, values=bends_m * each.rate_hz**2, unit="m/s²")
            notes.append(f"{each.name} is a position, and the acceleration was derived from it")
        derived.append(each)
    return derived
