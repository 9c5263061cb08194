"""Builds a radar's samples from channels of I and Q, magnitude and phase, or displacement."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dsp.signals import SPEED_OF_LIGHT_M_S, FloatArray, RadarSignal, Stream, Waveform
from instruments.base.errors import InputError
from instruments.base.reading import ReadOptions, option
from instruments.files.labels import METRES_PER, radar_part, unit_named

# Displacement is carried as the phase of this carrier, which follows steps of up to 3 mm a frame.
_STAND_IN_CARRIER_HZ = 24e9
_MIN_PHASE_VALUES = 16  # a column with fewer distinct values numbers the phases of a protocol


def radar_roles(names: Sequence[str], columns: Sequence[FloatArray]) -> dict[int, str]:
    """The role of each channel that holds a radar's samples, by its index.

    A lone I is an ECG lead and a lone magnitude has no phase, so these count only in pairs.
    """
    if found := {i: "iq" for i, values in enumerate(columns) if np.iscomplexobj(values)}:
        return found
    parts = [radar_part(name)[0] for name in names]
    for index, part in enumerate(parts):
        if part == "phase" and len(np.unique(columns[index][: 2**16])) < _MIN_PHASE_VALUES:
            parts[index] = None
    for wanted in (("i", "q"), ("magnitude", "phase"), ("phase",), ("displacement",)):
        counts = {parts.count(part) for part in wanted}
        if len(counts) == 1 and counts != {0}:
            return {index: part for index, part in enumerate(parts) if part and part in wanted}
    return {}


def radar_streams(
    path: Path,
    parts: Sequence[tuple[str, str | None, Waveform]],
    options: ReadOptions,
    notes: list[str],
) -> list[Stream]:
    """Join the parts into one radar stream, with a range bin for each pair of them.

    Args:
        path: The file.
        parts: Each channel's name, role and samples.
        options: `unit`, `carrier_hz` and `bin_length_m` are used.
        notes: Gains a note on frames that lack a value.

    Raises:
        InputError: A part lacks its partner or its unit.
    """
    by_role: dict[str | None, list[Waveform]] = {}
    for _, role, waveform in sorted(parts, key=lambda part: radar_part(part[0])[1]):
        by_role.setdefault(role, []).append(waveform)
    name, _, first = parts[0]
    if len({(len(waveform), waveform.rate_hz) for *_, waveform in parts}) > 1:
        raise InputError(f"{path}: the radar's channels, such as {name!r}, differ in length")
    values = {role: np.column_stack([w.values for w in each]) for role, each in by_role.items()}
    carrier_hz = options.carrier_hz
    if "iq" in values:
        iq = values["iq"]
    elif len(by_role.get("i", ())) == len(by_role.get("q", ())) > 0:
        iq = values["i"] + 1j * values["q"]
    elif track := next((role for role in ("phase", "displacement") if role in values), None):
        unit = unit_named(options.unit or "") or by_role[track][0].unit
        if unit in METRES_PER:
            carrier_hz = carrier_hz or _STAND_IN_CARRIER_HZ
            phase = values[track] * METRES_PER[unit] * 4 * np.pi * carrier_hz / SPEED_OF_LIGHT_M_S
        elif track == "phase":
            phase = _radians(path, name, values[track], unit)
        else:
            raise InputError(f"{path}: {name!r} states no unit; give {option('unit', 'mm')}")
        iq = values.get("magnitude", 1.0) * np.exp(1j * phase)
    else:
        missing = "phase" if "magnitude" in values else "q" if "i" in values else "i"
        raise InputError(
            f"{path}: {name!r} is only half of a radar's samples; name the other half with "
            f"{option(f'columns.{missing}', 'NAME')}"
        )
    with np.errstate(over="ignore", invalid="ignore"):
        samples = iq.astype(np.complex64)
    complete = np.asarray(np.isfinite(samples).all(axis=1) & samples.any(axis=1))
    if not complete.all():
        samples[~complete] = 0
        notes.append(
            f"{np.sum(~complete):,} of {len(complete):,} frames are missing (NaN, empty, zero or "
            f"in a gap), the first at {np.argmin(complete) / first.rate_hz:.2f} s"
        )
    signal = RadarSignal(
        samples[:, :, None],
        first.rate_hz,
        first.start_s,
        carrier_hz,
        options.bin_length_m,
        complete=None if complete.all() else complete,
    )
    return [Stream("radar", "radar", signal)]


def _radians(path: Path, name: str, phase: FloatArray, unit: str) -> FloatArray:
    if unit == "deg":
        return np.radians(phase)
    steps = np.abs(np.diff(phase, axis=0))
    steps = steps[np.isfinite(steps)]
    # A wrap steps by one turn at most, and a track that can be followed by under half a turn.
    if unit != "rad" and len(steps) and np.mean(steps > 2.1 * np.pi) > 0.002:
        raise InputError(
            f"{path}: {name!r} states no unit, and its steps are too large for radians; "
            f"give {option('unit', 'deg')} or unit=rad"
        )
    return phase
