"""Laboratory test signals. Each is given as acceleration and returned as displacement in m."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import fft

from dsp.signals import FloatArray
from dsp.vibration.motion import RATE_HZ
from dsp.vibration.road import random_spectrum


def sine(samples: int, frequency_hz: float, amplitude_m_s2: float) -> FloatArray:
    omega = 2 * np.pi * frequency_hz
    return amplitude_m_s2 / omega**2 * np.sin(omega * np.arange(samples) / RATE_HZ)


def sweep(samples: int, from_hz: float, to_hz: float, amplitude_m_s2: float) -> FloatArray:
    """Equal time in each octave, at constant acceleration."""
    omega = 2 * np.pi * np.geomspace(from_hz, to_hz, samples)
    motion: FloatArray = amplitude_m_s2 / omega**2 * np.sin(np.cumsum(omega) / RATE_HZ)
    return motion


def random_from_psd(
    samples: int, points: Sequence[tuple[float, float]], rng: np.random.Generator
) -> FloatArray:
    """Noise whose density joins the points (Hz, (m/s²)²/Hz) by straight lines on log axes."""
    size = fft.next_fast_len(samples, real=True)
    frequency_hz = np.maximum(fft.rfftfreq(size, 1 / RATE_HZ), 1e-6)
    log_hz, log_density = np.log(points).T
    density = np.exp(np.interp(np.log(frequency_hz), log_hz, log_density, -np.inf, -np.inf))
    spectrum = random_spectrum(density / (2 * np.pi * frequency_hz) ** 4, size, RATE_HZ, rng)
    motion: FloatArray = fft.irfft(spectrum, size)[:samples]
    return motion
