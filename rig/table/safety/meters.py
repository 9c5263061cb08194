"""Running measures of an IMU's rows: the dose, and the velocity and stroke."""

from __future__ import annotations

import numpy as np
from scipy import signal

from dsp.signals import FloatArray
from dsp.vibration.dose import Dose, dose_between

_DOSE_MEMORY_S = 8.0
_HIGH_PASS_HZ = 0.3  # keeps bias and tilt from adding up, and passes 0.7 Hz in full


class DoseMeter:
    """Adds up the dose of rows that come a few at a time, less gravity."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._history = np.zeros((0, 3))
        self._pending: list[FloatArray] = []
        self._dose = Dose.none()

    def add(self, motion_m_s2: FloatArray) -> None:
        self._pending.append(motion_m_s2)

    def total(self) -> Dose:
        if self._pending:
            values = np.concatenate([self._history, *self._pending])
            self._dose += dose_between(values, self._rate_hz, len(self._history), len(values))
            self._history, self._pending = values[-round(_DOSE_MEMORY_S * self._rate_hz) :], []
        return self._dose


class TravelMeter:
    """Integrates acceleration to velocity and to displacement, behind a high-pass filter."""

    def __init__(self, rate_hz: float) -> None:
        zeros, poles, gain = signal.butter(
            4, 2 * np.pi * _HIGH_PASS_HZ, "highpass", analog=True, output="zpk"
        )
        self._filters = [  # each integration cancels one of the zeros at 0 Hz
            signal.zpk2sos(*signal.bilinear_zpk(zeros[order:], poles, gain, rate_hz))
            for order in (1, 2)
        ]
        self._states = [np.zeros((len(sections), 2, 3)) for sections in self._filters]

    def peaks(self, motion_m_s2: FloatArray) -> list[FloatArray]:
        """Take the next rows, and return their peak velocity in m/s and stroke in m, by axis."""
        peaks = []
        for index, sections in enumerate(self._filters):
            values, self._states[index] = signal.sosfilt(
                sections, motion_m_s2, axis=0, zi=self._states[index]
            )
            peaks.append(np.abs(values).max(axis=0))
        return peaks
