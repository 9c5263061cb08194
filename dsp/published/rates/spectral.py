"""Rates from each window's spectrum (Twente 7.1.2, Waterloo 3.2.5, Delft 7.2)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft, signal

from dsp.published.base import BandStep, Motion, Rates, setting
from dsp.signals import FloatArray, IntArray, Span
from dsp.spans import merged

MIN_SAMPLES = 8


def _peaks(
    step: BandStep, values: FloatArray, rate_hz: float, points: int
) -> tuple[FloatArray, IntArray]:
    """The amplitude spectra (lines, tracks), and each one's highest line in the step's band."""
    amplitudes = 2 * np.abs(fft.rfft(signal.detrend(values, axis=0), points, axis=0)) / len(values)
    low, high = np.array(step.band_hz(rate_hz)) * points / rate_hz
    first = min(max(1, int(np.ceil(low))), len(amplitudes) - 2)
    return amplitudes, first + amplitudes[first : max(first, int(high)) + 1].argmax(axis=0)


@dataclass(frozen=True)
class Fft(BandStep):
    """The highest line of the zero-padded spectrum."""

    padding: int = setting(16, 1, 256)  # times the window's length
    hold_below_mm: float = setting(0.0, 0, 100)  # a weaker line is a breath-hold

    def __call__(self, motion: Motion, windows: Sequence[Span]) -> Rates:
        bpm = np.full((len(windows), motion.values.shape[1]), np.nan)
        holds = []
        for row, window in zip(bpm, windows, strict=True):
            if len(values := motion.during(window)) < MIN_SAMPLES:
                continue
            points = self.padding * len(values)
            amplitudes, lines = _peaks(self, values, motion.rate_hz, points)
            heights = amplitudes[lines, np.arange(len(lines))]
            if motion.mm_per_unit and np.median(heights) * motion.mm_per_unit < self.hold_below_mm:
                holds.append(window)
            else:
                row[heights > 0] = 60 * lines[heights > 0] * motion.rate_hz / points
        return Rates(bpm, holds=merged(holds))


@dataclass(frozen=True)
class Rife(BandStep):
    """The highest line, moved towards its larger neighbour by their ratio."""

    def __call__(self, motion: Motion, windows: Sequence[Span]) -> Rates:
        bpm = np.full((len(windows), motion.values.shape[1]), np.nan)
        for row, window in zip(bpm, windows, strict=True):
            if len(values := motion.during(window)) < MIN_SAMPLES:
                continue
            amplitudes, lines = _peaks(self, values, motion.rate_hz, len(values))
            for track, line in enumerate(lines):
                left, top, right = amplitudes[line - 1 : line + 2, track]
                if top > 0:
                    shift = right / (top + right) if right > left else -left / (top + left)
                    row[track] = 60 * (line + shift) * motion.rate_hz / len(values)
        return Rates(bpm)
