"""Road surfaces as a tyre meets them: ISO 8608 roughness and single defects.

Each is a spectrum over the lines of a real FFT, so that surfaces add and a car multiplies them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dsp.signals import FloatArray
from dsp.vibration.motion import Spectrum

REFERENCE_CYCLES_M = 0.1
BAND_CYCLES_M = (0.011, 2.83)
# Gd(n0) in m³ at the middle of each class; a class reaches from half to twice this.
CLASS_MEAN_M3 = {name: 16e-6 * 4**index for index, name in enumerate("ABCDEFGH")}
CONTACT_PATCH_M = 0.15


@dataclass(frozen=True)
class Defect:
    """A raised-cosine hump, or a dip if its height is negative."""

    at_s: float  # when the front wheel is at its middle
    height_m: float
    length_m: float


def random_spectrum(
    density: FloatArray, size: int, rate_hz: float, rng: np.random.Generator
) -> Spectrum:
    """Lines of random phase whose inverse FFT of `size` samples has this one-sided density."""
    phase = rng.uniform(0, 2 * np.pi, len(density))
    spectrum: Spectrum = np.sqrt(density * rate_hz * size / 2) * np.exp(1j * phase)
    return spectrum


def roughness_density(frequency_hz: FloatArray, road_class: str, speed_m_s: float) -> FloatArray:
    """One-sided density of the height under a wheel, in m²/Hz."""
    cycles_m = frequency_hz / speed_m_s
    inside = (cycles_m >= BAND_CYCLES_M[0]) & (cycles_m <= BAND_CYCLES_M[1])
    density = np.zeros(len(frequency_hz))
    density[inside] = CLASS_MEAN_M3[road_class] * (REFERENCE_CYCLES_M / cycles_m[inside]) ** 2
    return density / speed_m_s


def defect_spectrum(
    frequency_hz: FloatArray, defect: Defect, speed_m_s: float, rate_hz: float
) -> Spectrum:
    """In closed form, since a crack passes in less than one sample."""
    passing_s = defect.length_m / speed_m_s
    cycles = frequency_hz * passing_s
    shape = np.sinc(cycles) + (np.sinc(cycles - 1) + np.sinc(cycles + 1)) / 2
    tyre = np.sinc(frequency_hz * CONTACT_PATCH_M / speed_m_s)  # it averages over its patch
    delay = np.exp(-2j * np.pi * frequency_hz * defect.at_s)
    area_m_s = defect.height_m * passing_s / 2
    return np.asarray(area_m_s * rate_hz * shape * tyre * delay, dtype=np.complex128)
