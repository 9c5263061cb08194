"""The rate estimator inside the emulated firmwares.

It works on the radar's own samples, never on the scene's truth, and is about as plain as the
vendors' demos. It is not their code, so its accuracy says nothing about theirs.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

import numpy as np

from dsp.signals import ComplexArray, FloatArray

_BREATHING_WINDOW_S, _HEART_WINDOW_S = 20.0, 12.0
_BREATHING_BPM, _HEART_BPM = (6, 45), (48, 150)
_PRESENCE_RATIO = 30  # of the liveliest bin's power to the quiet bins'
_FFT_SIZE = 4096


@dataclass(frozen=True)
class RateReading:
    """Zeros until the first window is full, and while nobody is there."""

    bin: int = 0
    breathing_bpm: float = 0.0
    heart_bpm: float = 0.0
    deviation_rad: float = 0.0


class RateMeter:
    """Follows the bin that changes most, and takes the peaks of its phase's spectrum."""

    def __init__(self, frame_rate_hz: float) -> None:
        self._rate_hz = frame_rate_hz
        self._profiles: deque[ComplexArray] = deque(maxlen=self._frames(_BREATHING_WINDOW_S))
        self._count = 0
        self.reading = RateReading()

    def add(self, profile: ComplexArray) -> bool:
        """Take one frame's bins. True once a second, when `reading` is new."""
        self._profiles.append(profile)
        self._count += 1
        if fresh := self._count % self._frames(1.0) == 0:
            self.reading = self._measure(np.array(self._profiles))
        return fresh

    def forget(self) -> None:
        """The twin swaps a scene at once, which no real cabin does to a firmware."""
        self._profiles.clear()

    def _frames(self, duration_s: float) -> int:
        return max(1, round(duration_s * self._rate_hz))

    def _measure(self, profiles: ComplexArray) -> RateReading:
        power = np.median(np.abs(profiles - profiles.mean(axis=0)) ** 2, axis=0)
        best = int(power.argmax())
        if len(profiles) < self._frames(_HEART_WINDOW_S):
            return RateReading(best)
        if power[best] <= _PRESENCE_RATIO * power.min():
            return RateReading(best)
        phase_rad = np.unwrap(np.angle(profiles[:, best])).astype(np.float64)
        speed = np.diff(phase_rad)
        return RateReading(
            best,
            self._peak_bpm(speed, _BREATHING_BPM, harmonics=1),
            self._peak_bpm(speed[-self._frames(_HEART_WINDOW_S) :], _HEART_BPM, harmonics=3),
            float(phase_rad.std()),
        )

    def _peak_bpm(self, values: FloatArray, band_bpm: tuple[int, int], harmonics: int) -> float:
        size = max(_FFT_SIZE, 4 * len(values))
        spectrum = np.abs(np.fft.rfft((values - values.mean()) * np.hanning(len(values)), size))
        step_bpm = 60 * self._rate_hz / size
        lines = np.arange(round(band_bpm[0] / step_bpm), round(band_bpm[1] / step_bpm))
        multiples = np.outer(np.arange(1, harmonics + 1), lines)
        multiples = np.abs((multiples + size // 2) % size - size // 2)  # as they alias
        return float(lines[spectrum[multiples].prod(axis=0).argmax()] * step_bpm)
