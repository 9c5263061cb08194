"""Rates from the peaks of the filtered motion. Several tracks are averaged first."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal

from dsp.filters import peak_offsets
from dsp.published.base import BandStep, Motion, Rates, Step, bpm_nearest, setting
from dsp.published.rates.spectral import Fft
from dsp.references.rates import event_rates
from dsp.signals import FloatArray, IntArray, Span
from dsp.spans import bounds

_NEAR_THE_FUNDAMENTAL = 0.2  # how far, as a share, a window's rate may lie from that of its block


def peak_times(motion: Motion, values: FloatArray, peaks: IntArray) -> FloatArray:
    return motion.start_s + (peaks + peak_offsets(values, peaks)) / motion.rate_hz


def rates_of_events(events_s: FloatArray, windows: Sequence[Span]) -> Rates:
    bpm = np.array([rate.bpm for rate in event_rates(events_s, windows)], dtype=np.float64)
    return Rates(bpm[:, None], events_s)


def spaced(values: FloatArray, peaks: IntArray, distances: FloatArray | float) -> IntArray:
    """The peaks that are left when each, tallest first, clears its distance on both sides."""
    reach = np.broadcast_to(distances, peaks.shape)
    firsts = np.searchsorted(peaks, peaks - reach, side="right")
    stops = np.searchsorted(peaks, peaks + reach)
    kept = np.ones(len(peaks), dtype=bool)
    for index in np.argsort(-values[peaks], kind="stable"):
        if kept[index]:
            kept[firsts[index] : stops[index]] = False
            kept[index] = True
    return peaks[kept]


def without_weak_ends(values: FloatArray, peaks: IntArray) -> IntArray:
    """At either end a ripple can win, because the beat that would clear it was not recorded."""
    kept = np.ones(len(peaks), dtype=bool)
    if len(peaks) > 2:
        kept[[0, -1]] = values[peaks[[0, -1]]] >= 0.5 * np.median(values[peaks])
    return peaks[kept]


@dataclass(frozen=True)
class AdaptivePeaks(Step):
    """Peaks that stand out against the rms of a sliding window (Chalmers 3.3.4)."""

    min_interval_s: float = setting(0.4, 0.01, 60)
    prominence: float = setting(0.3, 0, 100)  # times the rms
    window_s: float = setting(10.0, 1, 600)

    def __call__(self, motion: Motion, windows: Sequence[Span]) -> Rates:
        values = motion.values.mean(axis=1)
        half = max(2, round(self.window_s * motion.rate_hz / 2))
        found = []
        for first in range(0, max(1, len(values) - half), half):
            part = values[first : first + 2 * half]
            needed = self.prominence * np.sqrt(np.mean(part**2))
            found.append(first + signal.find_peaks(part, prominence=needed)[0])
        peaks = spaced(
            values, np.unique(np.concatenate(found)), self.min_interval_s * motion.rate_hz
        )
        return rates_of_events(peak_times(motion, values, peaks), windows)


@dataclass(frozen=True)
class PeakCount(Step):
    """The number of peaks above zero, over the window's length (Twente 7.1.2)."""

    def __call__(self, motion: Motion, windows: Sequence[Span]) -> Rates:
        values = motion.values.mean(axis=1)
        events_s = peak_times(motion, values, signal.find_peaks(values, height=0)[0])
        starts_s, ends_s = bounds(windows)
        counts = np.searchsorted(events_s, ends_s) - np.searchsorted(events_s, starts_s)
        bpm = np.where(counts > 0, 60 * counts / (ends_s - starts_s), np.nan)
        return Rates(bpm[:, None], events_s)


@dataclass(frozen=True)
class Valleys(BandStep):
    """The rate from the spectrum, and a beat at each cycle's deepest point (Waterloo 5.4.3)."""

    def __call__(self, motion: Motion, windows: Sequence[Span]) -> Rates:
        motion = motion.with_values(motion.values.mean(axis=1, keepdims=True))
        bpm = np.array([self._bpm(motion, window) for window in windows]).reshape(-1, 1)
        known = np.isfinite(bpm[:, 0])
        if not known.any():
            return Rates(bpm)
        depth = -motion.values[:, 0]
        valleys = signal.find_peaks(depth, height=0)[0]
        middles_s = np.mean(bounds(windows), axis=0)[known]
        periods_s = 60 / np.interp(motion.times_s[valleys], middles_s, bpm[known, 0])
        valleys = without_weak_ends(depth, spaced(depth, valleys, 0.7 * periods_s * motion.rate_hz))
        return Rates(bpm, peak_times(motion, depth, valleys))

    def _bpm(self, motion: Motion, window: Span) -> float:
        """Search near the fundamental where it is known, since a harmonic may be stronger."""
        low_hz, high_hz = self.low_hz, self.high_hz
        if known_bpm := bpm_nearest(motion.fundamental, window.start_s + window.duration_s / 2):
            low_hz = max(low_hz, (1 - _NEAR_THE_FUNDAMENTAL) * known_bpm / 60)
            high_hz = min(high_hz, (1 + _NEAR_THE_FUNDAMENTAL) * known_bpm / 60)
            if low_hz >= high_hz:
                return np.nan
        return float(Fft(low_hz, high_hz)(motion, [window]).bpm[0, 0])
