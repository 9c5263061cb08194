"""Turns a file's named channels into streams of known kind and unit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from dsp.signals import FloatArray, Readings, Stream, StreamKind, Waveform
from instruments.base.errors import InputError
from instruments.base.reading import ReadOptions, option
from instruments.files.labels import AXES, M_S2_PER, RADAR_ROLES, read_label, unit_named, words
from instruments.files.radar_parts import radar_streams

RATE_KINDS: dict[str | None, StreamKind] = {
    "heart_rate": "heart_rate",
    "breathing_rate": "breathing_rate",
}
_WAVEFORM_KINDS: dict[str | None, StreamKind] = {
    "ecg": "ecg",
    "respiration": "respiration",
    "marker": "marker_level",
}


@dataclass(frozen=True)
class Channel:
    name: str
    role: str | None
    waveform: Waveform


def assign_roles(
    path: Path,
    names: Sequence[str],
    options: ReadOptions,
    notes: list[str],
    stated: Sequence[str | None] | None = None,
    title: str = "",
) -> list[str | None]:
    """Give each channel its role.

    Args:
        path: The file. Its name may tell what a lone unnamed channel holds.
        names: The channels' names.
        options: The user's `columns` and `kind`, which come first.
        notes: Gains a note where a role was taken from the file's name or title.
        stated: The roles that the file gives. Left out, they are read from the names.
        title: Text above a table's header, which serves like the file's name.
    """
    roles = list(stated or (read_label(name).role for name in names))
    for role, wanted in options.columns.items():
        roles = [None if old == role else old for old in roles]
        if wanted.lower() != "none":
            roles[_find(path, names, wanted, role)] = role
    if any(role not in (None, "time", "other", "marker") for role in roles):
        return roles

    free = [index for index, role in enumerate(roles) if not role]
    if options.kind:
        wanted_roles = AXES if options.kind == "acceleration" else (options.kind,)
        if len(free) != len(wanted_roles):
            raise InputError(
                f"{path}: cannot tell which of {_listing(names)} holds {options.kind}; "
                f"give {option(f'columns.{wanted_roles[0]}', 'NAME')}"
            )
        for index, role in zip(free, wanted_roles, strict=True):
            roles[index] = role
    elif len(free) == 1:
        for source, text in (("name", path.stem), ("title", title)):
            hint = read_label(text).role
            if hint in ("ecg", "respiration") and hint not in options.columns:
                roles[free[0]] = hint
                notes.append(
                    f"only the file's {source} says that {names[free[0]]} holds {hint}; "
                    f"if it does not, give {option('kind', 'KIND')}"
                )
                break
    return roles


def to_streams(
    path: Path, channels: Sequence[Channel], options: ReadOptions, notes: list[str]
) -> list[Stream]:
    """Build a stream from each channel, and one from the three axes or a radar's parts."""
    parts = [(c.name, c.role, c.waveform) for c in channels if c.role in RADAR_ROLES]
    channels = [channel for channel in channels if channel.role not in RADAR_ROLES]
    streams = []
    try:
        streams += radar_streams(path, parts, options, notes) if parts else []
    except InputError as error:
        if not any(channel.role in ("ecg", "respiration", *AXES) for channel in channels):
            raise
        notes.append(f"not read: {str(error).removeprefix(f'{path}: ')}")
    axes = _axes(path, channels, options, notes)
    for channel in channels:
        name, waveform = channel.name, channel.waveform
        if any(channel is axis for axis in axes):
            if channel is next(c for c in channels if any(c is axis for axis in axes)):
                try:
                    data = _acceleration(path, axes, options, notes)
                    streams.append(Stream("acceleration", "acceleration", data))
                except InputError as error:
                    if not any(other.role in ("ecg", "respiration") for other in channels):
                        raise
                    notes.append(str(error).removeprefix(f"{path}: "))  # the rest is still of use
        elif channel.role in RATE_KINDS:
            bpm = in_bpm(waveform.values, waveform.unit, options)
            streams.append(rate_stream(name, channel.role, waveform.times_s, bpm))
        else:
            streams.append(Stream(name, _WAVEFORM_KINDS.get(channel.role, "other"), waveform))
    for stream in streams:
        if stream.kind != "other" and isinstance(stream.data, Waveform):
            notes.extend(
                f"{stream.name}: {defect}" for defect in _defects(stream.kind, stream.data)
            )
    return streams


def in_bpm(rates: FloatArray, unit: str, options: ReadOptions) -> FloatArray:
    """Rates a minute, from rates that the user or the file may state to be in hertz."""
    stated = unit_named(options.unit or "")
    return 60 * rates if (stated if stated in ("Hz", "bpm") else unit) == "Hz" else rates


def rate_stream(name: str, role: str | None, times_s: FloatArray, bpm: FloatArray) -> Stream:
    """Rates from a monitor, which writes zero when it has none."""
    return Stream(name, RATE_KINDS[role], Readings(times_s, np.where(bpm > 0, bpm, np.nan), "bpm"))


def _find(path: Path, names: Sequence[str], wanted: str, role: str) -> int:
    for index, name in enumerate(names):
        if words(name) == words(wanted):
            return index
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    ending = [i for i, name in enumerate(names) if f" {words(name)}".endswith(f" {words(wanted)}")]
    if len(ending) == 1:  # named without its prefix
        return ending[0]
    raise InputError(f"{path}: columns.{role} names {wanted!r}, but it has only {_listing(names)}")


def _listing(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:20]))


def _axes(
    path: Path, channels: Sequence[Channel], options: ReadOptions, notes: list[str]
) -> list[Channel]:
    found = {axis: next((c for c in channels if c.role == axis), None) for axis in AXES}
    axes = [channel for channel in found.values() if channel]
    if len(axes) == 3 and len({len(channel.waveform) for channel in axes}) > 1:
        raise InputError(f"{path}: the three axes of acceleration differ in rate or length")
    if 0 < len(axes) < 3:
        missing = [axis for axis, channel in found.items() if not channel]
        cure = f"name it with {option(f'columns.{missing[0]}', 'NAME')}"
        first = axes[0].waveform
        has_unit = unit_named(options.unit or first.unit) in M_S2_PER
        if not has_unit or len(first) != len(axes[-1].waveform):
            notes.append(f"acceleration needs three axes and {missing[0]} is missing; {cure}")
            return []
        notes.append(
            f"no channel holds acceleration along {' or '.join(missing)}, which is taken to be "
            f"zero; if one does, {cure}"
        )
        still = replace(first, values=np.zeros(len(first)))
        return [channel or Channel(axis, axis, still) for axis, channel in found.items()]
    return axes


def _acceleration(
    path: Path, axes: Sequence[Channel], options: ReadOptions, notes: list[str]
) -> Waveform:
    values = np.column_stack([channel.waveform.values for channel in axes])
    whole = values[np.isfinite(values).all(axis=1)]
    mean = float(np.linalg.norm(whole.mean(axis=0))) if len(whole) else 0.0
    by_gravity = next((u for u, k in M_S2_PER.items() if abs(mean * k / 9.81 - 1) < 0.15), None)
    units = [unit_named(options.unit or channel.waveform.unit) for channel in axes]
    if not any(options.unit or channel.waveform.unit for channel in axes) and by_gravity:
        units = [by_gravity] * 3
        notes.append(f"no unit is stated; gravity shows as {mean:.3g}, so it is {by_gravity}")
    if not all(unit in M_S2_PER for unit in units):
        raise InputError(
            f"{path}: the unit of the acceleration is not stated as m/s2, g or mg, and gravity "
            f"does not show it; give {option('unit', 'm/s2')}"
        )
    if by_gravity not in (None, "m/s²", *units) and mean > 5 * np.std(whole, axis=0).max():
        notes.append(
            f"the unit is stated as {units[0]}, but a steady {mean:.3g} suggests {by_gravity}"
        )
    values *= [M_S2_PER[str(unit)] for unit in units]
    if options.axes:
        order, signs = parse_axes(options.axes)
        values = values[:, order] * signs
    return replace(axes[0].waveform, values=values, unit="m/s²")


def parse_axes(text: str) -> tuple[list[int], list[float]]:
    """Which of the file's axes, with which sign, point forward, left and up."""
    parts = text.lower().replace(",", " ").split()
    letters = [part.lstrip("+-") for part in parts]
    if sorted(letters) != list(AXES):
        raise InputError(f"axes is {text!r}; name x, y and z once each, as in 'x,-y,-z'")
    return [AXES.index(a) for a in letters], [-1.0 if p[0] == "-" else 1.0 for p in parts]


def _defects(kind: StreamKind, waveform: Waveform) -> list[str]:
    values = waveform.values.reshape(len(waveform), -1)
    missing = np.isnan(values).any(axis=1)
    defects = []
    if missing.any():
        first_s = waveform.start_s + int(np.argmax(missing)) / waveform.rate_hz
        defects.append(
            f"{missing.sum():,} of {len(values):,} samples are missing (NaN, empty or in a gap), "
            f"the first at {first_s:.2f} s"
        )
    if kind == "marker_level" or missing.all():
        return defects
    edges = np.flatnonzero(np.diff(~values.any(axis=1), prepend=False, append=False))
    lengths_s = (edges[1::2] - edges[::2]) / waveform.rate_hz
    if len(lengths_s) and lengths_s.max() >= max(2.0, 10 / waveform.rate_hz):
        start_s = waveform.start_s + edges[::2][np.argmax(lengths_s)] / waveform.rate_hz
        defects.append(f"zero-filled for {lengths_s.max():.1f} s from {start_s:.2f} s")
    return defects
