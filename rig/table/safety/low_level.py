"""Checks before full level: gravity at rest, and one small pulse on each axis."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dsp.signals import FloatArray, Waveform
from dsp.vibration.fidelity import MAX_LAG_S
from dsp.vibration.motion import AXES, RATE_HZ
from instruments.base.errors import DeviceError
from rig.bench.table import TableEntry

GRAVITY_M_S2 = 9.81
MAX_TILT_M_S2 = 1.7  # 10°
GAIN_RANGE = (0.75, 1.3)
PULSE_EVERY_S = 0.8  # twice the largest lag, so that no pulse is taken for its neighbour
_MAX_CROSS_GAIN = 0.35
_PULSE_M_S2 = 0.5
_MAX_LIMIT_SHARE = 0.05  # so that ten times the stated gain stays well within the table's limits
_PULSE_HZ = 4.5  # where its spectrum peaks
_MIN_KNOWN_SHARE = 0.5
_LAG_STEP_S = 0.004
_MOUNTING = "check the IMU's `axes`: it must be fixed with x forward and z up"


def gravity_fault(rows_m_s2: FloatArray) -> str | None:
    """Say what is wrong with an IMU's readings at rest, or return None."""
    mean = np.nanmedian(rows_m_s2, axis=0)
    if np.linalg.norm(mean - [0, 0, GRAVITY_M_S2]) <= MAX_TILT_M_S2:
        return None
    read = f"at rest the IMU reads ({', '.join(f'{value:.2f}' for value in mean)}) m/s²"
    if not abs(np.linalg.norm(mean) - GRAVITY_M_S2) <= MAX_TILT_M_S2:
        return f"{read}, which is not gravity's 9.81; check that it reports m/s², not g"
    return f"{read}, so gravity is not on z; {_MOUNTING}"


@dataclass(frozen=True)
class PulseResponse:
    """What the IMU made of the pulses."""

    start_s: float  # on the recording's clock
    matrix: FloatArray  # motion over command, (measured axis, driven axis)
    driven: list[int]

    @property
    def gains(self) -> FloatArray:
        return np.diagonal(self.matrix)

    def fault(self) -> str | None:
        """Describe the first axis that is swapped, reversed or of the wrong gain, if any."""
        for index in self.driven:
            axis, gain = AXES[index], self.matrix[index, index]
            others = np.abs(self.matrix[:, index]) * (np.arange(3) != index)
            if others.max() > _MAX_CROSS_GAIN * max(1.0, abs(gain)):
                return (
                    f"a pulse on {axis} was felt on {AXES[others.argmax()]}; check the axes' "
                    f"cables, and {_MOUNTING}"
                )
            if gain < -GAIN_RANGE[0] / 2:
                return f"the {axis} axis moves the wrong way; check its polarity, and {_MOUNTING}"
            if not GAIN_RANGE[0] <= gain <= GAIN_RANGE[1]:
                return (
                    f"the {axis} axis gives {abs(gain):.2g} times the motion asked for; check that "
                    "the table is on with the IMU on it, and its gain_mm_per_v and load_ohm, or "
                    "its controller's level"
                )
        return None


class Pulses:
    """A Gaussian pulse of displacement on each of a table's axes in turn."""

    def __init__(self, table: TableEntry) -> None:
        limits = table.limits
        low_hz, high_hz = limits.band_hz or (0.0, np.inf)
        peak_hz = min(max(_PULSE_HZ, 2 * low_hz), max(high_hz / 2, 2.5), 25.0)
        self._width_s = np.sqrt(2) / (2 * np.pi * peak_hz)
        self.peak_m_s2 = min(
            _PULSE_M_S2,
            _MAX_LIMIT_SHARE * limits.acceleration_m_s2,
            _MAX_LIMIT_SHARE * limits.velocity_m_s / self._width_s,
            _MAX_LIMIT_SHARE * limits.stroke_mm / 1000 / self._width_s**2,
        )
        self._driven = [AXES.index(name) for name in table.axis_names]
        self.duration_s = PULSE_EVERY_S * len(self._driven)

    def displacement(self) -> Waveform:
        phases = self._phases(np.arange(round(self.duration_s * RATE_HZ)) / RATE_HZ)
        shape = np.exp(-(phases**2) / 2)
        shape = np.maximum(shape - shape[[0, -1]].max(), 0.0)  # it begins and ends at exactly 0
        return Waveform(self.peak_m_s2 * self._width_s**2 * shape, RATE_HZ, unit="m")

    def find(self, measured: Waveform, near_s: float) -> PulseResponse:
        """Fit the pulses to an IMU's recording, in which they start at about `near_s`.

        Raises:
            DeviceError: The IMU lost too much data.
        """
        times_s = measured.times_s
        near = (times_s > near_s - MAX_LAG_S) & (times_s < near_s + self.duration_s + MAX_LAG_S)
        known = near & np.isfinite(measured.values).all(axis=1)
        if known.sum() < _MIN_KNOWN_SHARE * self.duration_s * measured.rate_hz:
            raise DeviceError("the IMU lost too much data to check the table; check its link")
        values = measured.values[known] - measured.values[known].mean(axis=0)
        best, best_energy = PulseResponse(near_s, np.zeros((3, 3)), self._driven), 0.0
        for start_s in near_s + np.arange(-MAX_LAG_S, MAX_LAG_S, _LAG_STEP_S):
            phases = self._phases(times_s[known] - start_s)
            planned = self.peak_m_s2 * (phases**2 - 1) * np.exp(-(phases**2) / 2)
            squares = np.sum(planned**2, axis=0) + 1e-6
            matrix = values.T @ planned / squares
            if (energy := float(np.sum(matrix**2 * squares))) > best_energy:
                best, best_energy = PulseResponse(float(start_s), matrix, self._driven), energy
        return best

    def _phases(self, times_s: FloatArray) -> FloatArray:
        """The time from each axis's pulse, in widths. An axis that the table lacks has none."""
        centres_s = np.full(3, -1e3)
        centres_s[self._driven] = PULSE_EVERY_S * (0.5 + np.arange(len(self._driven)))
        return np.asarray((times_s[:, None] - centres_s) / self._width_s)
