"""Checks a motion against the limits of the table and its generators. Nothing is ever clipped."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dsp.signals import Waveform
from dsp.vibration.motion import AXES, peaks
from instruments.base.errors import InputError
from instruments.keysight.generator import amplitude_range_vpp
from rig.bench.table import TableEntry


@dataclass(frozen=True)
class Demand:
    """One peak value of a motion, and the bench's limit for it."""

    axis: str
    quantity: str
    unit: str
    value: float
    limit: float

    @property
    def exceeded(self) -> bool:
        return not self.value <= self.limit  # true for NaN too

    def __str__(self) -> str:
        return (
            f"{self.quantity} on {self.axis} reaches {self.value:.3g} {self.unit} "
            f"(limit {self.limit:.3g})"
        )


def demands(displacement: Waveform, table: TableEntry) -> list[Demand]:
    """List each axis's peak stroke, velocity, acceleration and voltage, with their limits."""
    peak, limits = peaks(displacement), table.limits
    found = []
    for name in table.axis_names:
        index = AXES.index(name)
        stroke_mm = 1000 * peak.stroke_m[index]
        rows = [
            ("stroke", "mm", stroke_mm, limits.stroke_mm),
            ("velocity", "m/s", peak.velocity_m_s[index], limits.velocity_m_s),
            ("acceleration", "m/s²", peak.acceleration_m_s2[index], limits.acceleration_m_s2),
        ]
        if axis := table.axes.get(name):
            largest_v = amplitude_range_vpp(axis.load_ohm)[1] / 2
            rows.append(("voltage", "V", stroke_mm / axis.gain_mm_per_v, largest_v))
        found += [Demand(name, what, unit, float(value), top) for what, unit, value, top in rows]
    return found


def check_target(target: Waveform, band_hz: tuple[float, float], table: TableEntry) -> None:
    """Raise `InputError` if a profile needs an axis, band or peak that the table lacks."""
    moving = [axis for axis, values in zip(AXES, target.values.T, strict=True) if values.any()]
    if lacking := [axis for axis in moving if axis not in table.axis_names]:
        raise InputError(
            f"the table has no {' or '.join(lacking)} axis; "
            f"set vibration.axes to [{', '.join(table.axis_names)}]"
        )
    low_hz, high_hz = table.limits.band_hz or band_hz
    if band_hz[0] < low_hz or band_hz[1] > high_hz:
        raise InputError(
            f"the table plays only {low_hz:g} to {high_hz:g} Hz; set vibration.band_hz within that"
        )
    _refuse("the profile", [each for each in demands(target, table) if each.exceeded])


def check_drive(drive: Waveform, table: TableEntry) -> None:
    """Raise `InputError` if a drive exceeds the stroke, velocity or voltage limit.

    Acceleration is not checked, as a drive boosts the high frequencies that the table attenuates.
    """
    exceeded = [each for each in demands(drive, table) if each.exceeded]
    _refuse("the tuned drive", [each for each in exceeded if each.quantity != "acceleration"])


def _refuse(what: str, exceeded: list[Demand]) -> None:
    if exceeded:
        share = np.min([each.limit / each.value for each in exceeded])
        raise InputError(
            f"{what} is beyond the table's limits: {'; '.join(map(str, exceeded))}. Choose a "
            f"milder one, or multiply vibration.scale by {0.85 * share:.2g}"
        )
