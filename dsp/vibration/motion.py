"""Operations on three-axis motion: band limits, tapers, derivatives and peaks."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from dsp.signals import FloatArray, Waveform

AXES = ("x", "y", "z")
RATE_HZ = 200.0
TAPER_S = 2.0

Band: TypeAlias = tuple[float, float]
Spectrum: TypeAlias = NDArray[np.complex128]


def smooth_step(position: FloatArray) -> FloatArray:
    """0 up to position 0 and 1 from position 1, with no jump in velocity or acceleration."""
    u = np.clip(position, 0.0, 1.0)
    return u - np.sin(2 * np.pi * u) / (2 * np.pi)


def band_gain(frequency_hz: FloatArray, band_hz: Band) -> FloatArray:
    """1 inside the band, falling smoothly to 0 at 0.6 times its start and 1.25 times its end."""
    low_hz, high_hz = band_hz
    rise = smooth_step((frequency_hz / low_hz - 0.6) / 0.4)
    return rise * smooth_step((1.25 - frequency_hz / high_hz) / 0.25)


def filtered(
    values: FloatArray,
    rate_hz: float,
    response: Callable[[FloatArray], NDArray[Any]],
    padding_s: float = 10.0,
) -> FloatArray:
    """Apply a frequency response, (lines,) or (lines, axes), to (samples, axes) by padded FFT."""
    size = fft.next_fast_len(len(values) + round(padding_s * rate_hz), real=True)
    gain = response(fft.rfftfreq(size, 1 / rate_hz))
    spectrum = fft.rfft(values, size, axis=0) * gain.reshape(len(gain), -1)
    result: FloatArray = fft.irfft(spectrum, size, axis=0)[: len(values)]
    return result


def band_limited(values: FloatArray, rate_hz: float, band_hz: Band) -> FloatArray:
    """Filter (samples, axes) to the band, with the smooth edges of `band_gain`."""
    return filtered(values, rate_hz, lambda f: band_gain(f, band_hz))


def integrated_twice(acceleration: FloatArray, rate_hz: float, band_hz: Band) -> FloatArray:
    """Displacement within the band. Nothing below the band is kept, so it cannot drift."""
    return filtered(
        acceleration,
        rate_hz,
        lambda f: -band_gain(f, band_hz) / (2 * np.pi * np.maximum(f, 1e-3)) ** 2,
    )


def tapered(values: FloatArray, rate_hz: float, taper_s: float = TAPER_S) -> FloatArray:
    """Fade in and out, so that the motion begins and ends at rest in the centre."""
    index = np.arange(len(values), dtype=np.float64)
    length = max(1.0, min(taper_s * rate_hz, (len(values) - 1) / 2))
    return values * smooth_step(np.minimum(index, index[::-1]) / length)[:, None]


def derivative(motion: Waveform, order: int) -> Waveform:
    """Velocity (order 1) or acceleration (2) of a displacement that begins and ends at rest.

    By FFT, as finite differences at 200 Hz would read 12 % low at 40 Hz.
    """
    values = filtered(motion.values, motion.rate_hz, lambda f: (2j * np.pi * f) ** order, 1.0)
    return replace(motion, values=values, unit="m/s" if order == 1 else "m/s²")


def rms(values: FloatArray) -> FloatArray:
    """Return the rms of each axis."""
    result: FloatArray = np.sqrt(np.mean(values**2, axis=0))
    return result


def without_gaps(values: FloatArray) -> FloatArray:
    """Each axis less its mean, with straight lines across its gaps."""
    result = np.zeros(values.shape)
    index = np.arange(len(values))
    for axis, column in enumerate(values.T):
        known = np.isfinite(column)
        if known.any():
            result[:, axis] = np.interp(index, index[known], column[known] - column[known].mean())
    return result


@dataclass(frozen=True)
class Peaks:
    """Largest magnitudes by axis."""

    stroke_m: FloatArray
    velocity_m_s: FloatArray
    acceleration_m_s2: FloatArray


def peaks(displacement: Waveform) -> Peaks:
    """Return the peak stroke, velocity and acceleration of a displacement, by axis."""
    motions = (displacement, derivative(displacement, 1), derivative(displacement, 2))
    return Peaks(*(np.abs(motion.values).max(axis=0) for motion in motions))
