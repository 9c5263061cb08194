"""Filters and related helpers. They work along the first axis, on signals of any length."""

from __future__ import annotations

from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import interpolate, ndimage, signal

from dsp.signals import FloatArray, IntArray

Samples: TypeAlias = NDArray[Any]  # real or complex

TINY = 1e-30
MAX_CUTOFF = 0.45  # of the sample rate
_PADDING_CYCLES = 1.5  # periods of the cutoff frequency, in which a filter settles


@lru_cache(maxsize=256)
def _butterworth(order: int, cutoff: float, kind: str) -> FloatArray:
    return np.asarray(signal.butter(order, min(cutoff, MAX_CUTOFF), kind, fs=1, output="sos"))


def zero_phase(sections: FloatArray, values: Samples, padding: int, ends: str = "odd") -> Samples:
    """Run a filter forwards and backwards, so that it adds no delay.

    Args:
        sections: The filter, as second-order sections.
        values: The signal, with time on the first axis.
        padding: Samples added at each end for the filter to settle. Fewer are used on a short
            signal.
        ends: How the padding mirrors the signal: "odd" or "even".

    Returns:
        The filtered signal, of the same shape.
    """
    padding = min(len(values) - 1, padding)
    return np.asarray(signal.sosfiltfilt(sections, values, axis=0, padtype=ends, padlen=padding))


def _butterworth_filtered(values: Samples, order: int, cutoff: float, kind: str) -> Samples:
    sections = _butterworth(order, cutoff, kind)
    # Mirroring about the last value would turn its noise into a step for a high-pass.
    ends = "even" if kind == "highpass" else "odd"
    return zero_phase(sections, values, round(_PADDING_CYCLES / cutoff), ends)


def low_pass(values: Samples, rate_hz: float, cutoff_hz: float, order: int = 2) -> Samples:
    """Apply a zero-phase Butterworth low-pass. The cutoff is kept below the Nyquist frequency."""
    return _butterworth_filtered(values, order, cutoff_hz / rate_hz, "lowpass")


def high_pass(values: Samples, rate_hz: float, cutoff_hz: float, order: int = 2) -> Samples:
    """Apply a zero-phase Butterworth high-pass. The cutoff is kept below the Nyquist frequency."""
    return _butterworth_filtered(values, order, cutoff_hz / rate_hz, "highpass")


def smoothed(values: Samples, rate_hz: float, length_s: float) -> Samples:
    """A bell-shaped moving mean that averages as much as a plain one of `length_s`."""
    sigma = length_s * rate_hz / 2.5
    if sigma < 6:
        return np.asarray(ndimage.gaussian_filter1d(values, sigma, axis=0, truncate=3))
    for _ in range(3):
        values = ndimage.uniform_filter1d(values, 2 * int(sigma) + 1, axis=0)
    return values


def local_power(values: Samples, rate_hz: float, length_s: float) -> FloatArray:
    """Return the power smoothed over `length_s`. It is never zero, so it is safe as a divisor."""
    power = np.abs(values) ** 2
    return np.asarray(np.abs(smoothed(power, rate_hz, length_s)) + 1e-9 * power.mean(0) + TINY)


def power_normalised(values: Samples, rate_hz: float, length_s: float) -> Samples:
    """Scale to unit power over each `length_s`, so that bursts do not dominate."""
    return np.asarray(values / np.sqrt(local_power(values, rate_hz, length_s)))


def resampled(values: FloatArray, rate_hz: float, new_rate_hz: float) -> FloatArray:
    """Resample to `new_rate_hz` by a cubic spline, keeping the time of the first sample."""
    if new_rate_hz < 0.85 * rate_hz:
        values = low_pass(values, rate_hz, 0.45 * new_rate_hz, 4)
    count = int((len(values) - 1) * new_rate_hz / rate_hz + 1e-6) + 1
    spline = interpolate.make_interp_spline(np.arange(len(values)), values, check_finite=False)
    return np.asarray(spline(np.arange(count) * (rate_hz / new_rate_hz)))


def refined_peaks(values: FloatArray, peaks: IntArray) -> FloatArray:
    """Fractional indices: the top of the parabola through each peak and its neighbours."""
    before, at, after = (values.take(peaks + step, mode="clip") for step in (-1, 0, 1))
    curvature = np.minimum(before - 2 * at + after, -TINY)
    return np.asarray(peaks + np.clip(0.5 * (before - after) / curvature, -0.5, 0.5))


def interpolate_gaps(values: FloatArray) -> FloatArray:
    """Replace non-finite samples by linear interpolation, so that filters can run."""
    missing = ~np.isfinite(values)
    if not missing.any():
        return values
    filled = np.zeros_like(values)
    if not missing.all():
        known = np.flatnonzero(~missing)
        filled[known] = values[known]
        filled[missing] = np.interp(np.flatnonzero(missing), known, values[known])
    return filled


def peak_offsets(values: FloatArray, peaks: np.ndarray) -> FloatArray:
    """How far, in samples, the parabola through each peak and its neighbours tops out from it."""
    before, at, after = (values[np.clip(peaks + k, 0, len(values) - 1)] for k in (-1, 0, 1))
    curve = before - 2 * at + after
    offsets = np.divide(before - after, 2 * curve, out=np.zeros(len(peaks)), where=curve != 0)
    return np.asarray(np.clip(offsets, -0.5, 0.5))


def local_median(values: FloatArray, count: int) -> FloatArray:
    """Return the running median over `count` values, mirrored at the ends."""
    return np.asarray(ndimage.median_filter(values, min(count, len(values)), mode="mirror"))
