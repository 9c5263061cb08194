"""The breaths and the breath-holds in one waveform."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import ndimage, signal

from dsp.default.breath.band import in_band, rate_track_hz
from dsp.default.breath.waveform import RATE_HZ
from dsp.filters import low_pass, smoothed
from dsp.signals import BoolArray, FloatArray, IntArray
from dsp.spans import runs

_BREATH_SHARE, _FAINT_SHARE = 0.3, 0.06  # of the depth of the breaths nearby
_MISSED_RATIO = 1.6  # usual intervals
_INTERVAL_TOLERANCE = 0.3  # how far, relatively, a faint breath may be from where one is due
_STILL_SHARE = 0.22
_MIN_HOLD_S, _MIN_HOLD_BREATHS = 8.0, 0.8


@dataclass(frozen=True)
class Cycles:
    band: FloatArray  # the waveform, band-passed around the breathing rate
    peaks: IntArray  # samples
    held: BoolArray  # by sample
    depth: float  # of a usual breath

    @property
    def valleys(self) -> IntArray:
        """The index of the minimum between each two peaks."""
        return np.array([a + self.band[a:b].argmin() for a, b in pairwise(self.peaks)], np.int64)

    def ideal(self) -> FloatArray:
        """Build a template of equal breaths with these turning points; NaN where it is unknown."""
        turns = np.sort(np.r_[self.peaks, self.valleys])
        samples = np.arange(len(self.band))
        ideal = np.cos(np.pi * np.interp(samples, turns, np.arange(len(turns)), np.nan, np.nan))
        breath = np.searchsorted(self.peaks, samples)
        ideal[np.isin(breath, breath[self.held])] = np.nan
        ideal[self.held] = 0
        return np.asarray(self.depth / 2 * ideal)


def find_cycles(wave: FloatArray) -> Cycles:
    """Find the inhalation peaks and the breath-holds in a waveform at `RATE_HZ`."""
    track_hz = rate_track_hz(wave)
    band = in_band(wave, track_hz)
    active = _peak_to_peak(np.gradient(band), 4.0)  # a long hold must not set the usual period
    period_s = float(1 / np.median(track_hz[active >= 0.3 * np.percentile(active, 85)]))
    amplitude = _peak_to_peak(band, 1.3 * period_s)
    depth = float(max(np.percentile(amplitude, 65), 0.7 * np.percentile(amplitude, 90)))
    held = _breath_hold_mask(wave, depth, period_s)
    peaks, rises = _peaks(band, _FAINT_SHARE * depth / 2)
    shares = rises / np.clip(smoothed(amplitude, RATE_HZ, 2 * period_s)[peaks], depth / 2, depth)
    peaks, shares = peaks[~held[peaks]], shares[~held[peaks]]
    return Cycles(band, _with_faint_breaths(peaks, shares, held), held, depth)


def _peak_to_peak(values: FloatArray, length_s: float) -> FloatArray:
    size = round(length_s * RATE_HZ) | 1
    return np.asarray(
        ndimage.maximum_filter1d(values, size) - ndimage.minimum_filter1d(values, size)
    )


def _peaks(band: FloatArray, min_prominence: float) -> tuple[IntArray, FloatArray]:
    """Return the peaks and their heights. At either end, only the recorded side counts."""
    peaks, found = signal.find_peaks(band, prominence=min_prominence)
    left, right = (band[peaks] - band[found[side]] for side in ("left_bases", "right_bases"))
    cut_off = ((found["left_bases"] == 0) & (peaks == peaks[:1])) | (
        (found["right_bases"] == len(band) - 1) & (peaks == peaks[-1:])
    )
    return peaks, np.where(cut_off, np.maximum(left, right), np.minimum(left, right))


def _with_faint_breaths(peaks: IntArray, shares: FloatArray, held: BoolArray) -> IntArray:
    """The clear peaks, and faint ones that stand where the rhythm misses a breath."""
    keep = shares > _BREATH_SHARE
    clear = np.flatnonzero(keep)
    if len(clear) < 4:
        return peaks[clear]
    usual = ndimage.percentile_filter(np.diff(peaks[clear]), 40, 9, mode="mirror")
    for (before, after), interval in zip(pairwise(clear), usual, strict=True):
        last, end = peaks[before], peaks[after]
        for index in range(before + 1, after):
            due = abs((peaks[index] - last) / interval - 1) < _INTERVAL_TOLERANCE
            room = end - last > _MISSED_RATIO * interval and end - peaks[index] > 0.7 * interval
            if due and room and shares[index] > _FAINT_SHARE and not held[last:end].any():
                keep[index], last = True, peaks[index]
    return peaks[keep]


def _breath_hold_mask(wave: FloatArray, depth: float, period_s: float) -> BoolArray:
    """Where the chest hardly moves, for much longer than it rests between two breaths."""
    window_s = float(np.clip(0.6 * period_s, 1.5, 6.0))
    speed = np.gradient(low_pass(wave, RATE_HZ, max(0.5, 1.5 / period_s), 3))
    drift = ndimage.median_filter(speed, round(max(10.0, 3 * period_s) * RATE_HZ), mode="reflect")
    still = _peak_to_peak(np.cumsum(speed - drift), window_s) < _STILL_SHARE * depth
    # Extend each still sample over its window, less the slow ends of the breaths around.
    held = ndimage.maximum_filter1d(still, round(0.7 * window_s * RATE_HZ) | 1)
    min_samples = max(_MIN_HOLD_S, _MIN_HOLD_BREATHS * period_s) * RATE_HZ
    for first, stop in runs(held):
        held[first:stop] = stop - first >= min_samples
    return np.asarray(held)
