"""Whole-body vibration of a seated person: the weightings of ISO 2631-1, rms, VDV and A(8)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft

from dsp.signals import FloatArray, Waveform
from dsp.vibration.motion import Spectrum, without_gaps

HEALTH_FACTORS = np.array([1.4, 1.4, 1.0])
WORKING_DAY_S = 8 * 3600.0
_RINGING_S = 8.0  # of the 0.4 Hz high-pass
_BLOCK_SAMPLES = 2**18
_FOURTH_POWER_RATE_HZ = 400.0  # slower sampling misses the peaks on which a VDV rests


def _quadratic(s: Spectrum, corner_hz: float, quality: float) -> Spectrum:
    omega = 2 * np.pi * corner_hz
    return s**2 + s * omega / quality + omega**2


def _common(s: Spectrum, transition_hz: float) -> Spectrum:
    high_pass = s**2 / _quadratic(s, 0.4, np.sqrt(0.5))
    low_pass = (2 * np.pi * 100) ** 2 / _quadratic(s, 100, np.sqrt(0.5))
    omega = 2 * np.pi * transition_hz
    return high_pass * low_pass * omega * (s + omega) / _quadratic(s, transition_hz, 0.63)


def weighting_wd(frequency_hz: FloatArray) -> Spectrum:
    """Return the Wd frequency weighting, for x and y."""
    return _common(2j * np.pi * frequency_hz.astype(np.complex128), 2.0)


def weighting_wk(frequency_hz: FloatArray) -> Spectrum:
    """Return the Wk frequency weighting, for z."""
    s = 2j * np.pi * frequency_hz.astype(np.complex128)
    return _common(s, 12.5) * _quadratic(s, 2.37, 0.91) / _quadratic(s, 3.35, 0.91)


def weighted(values: FloatArray, rate_hz: float, oversampling: int = 1) -> FloatArray:
    """Weight (samples, 3) by the analogue response: a bilinear filter would read low."""
    size = fft.next_fast_len(len(values) + round(_RINGING_S * rate_hz), real=True)
    frequency_hz = fft.rfftfreq(size, 1 / rate_hz)
    wd = weighting_wd(frequency_hz)
    spectrum = fft.rfft(values, size, axis=0) * np.c_[wd, wd, weighting_wk(frequency_hz)]
    result: FloatArray = oversampling * fft.irfft(spectrum, size * oversampling, axis=0)
    return result[: len(values) * oversampling]


@dataclass(frozen=True)
class Dose:
    """Time integrals of the weighted acceleration by axis, before the 1.4 factors. Doses add."""

    duration_s: float
    squares: FloatArray  # m²/s³
    fourth_powers: FloatArray  # m⁴/s⁷

    @classmethod
    def none(cls) -> Dose:
        return cls(0.0, np.zeros(3), np.zeros(3))

    def __add__(self, other: Dose) -> Dose:
        return Dose(
            self.duration_s + other.duration_s,
            self.squares + other.squares,
            self.fourth_powers + other.fourth_powers,
        )

    def amplified(self, factor: float) -> Dose:
        return Dose(self.duration_s, self.squares * factor**2, self.fourth_powers * factor**4)

    @property
    def weighted_rms_m_s2(self) -> FloatArray:
        return np.sqrt(self.squares / self.duration_s) if self.duration_s else np.zeros(3)

    @property
    def vdv_m_s1_75(self) -> FloatArray:
        return self.fourth_powers**0.25

    @property
    def worst_a8_m_s2(self) -> float:
        """The 8-hour equivalent on the worst axis, with the factors."""
        return float(np.max(HEALTH_FACTORS * np.sqrt(self.squares / WORKING_DAY_S)))

    @property
    def worst_vdv_m_s1_75(self) -> float:
        """On the worst axis, with the factors."""
        return float(np.max(HEALTH_FACTORS * self.vdv_m_s1_75))


def dose_between(values: FloatArray, rate_hz: float, first: int, stop: int) -> Dose:
    """The dose of the samples from `first` to `stop`; those around them settle the filters."""
    margin = round(_RINGING_S * rate_hz)
    begin = max(0, first - margin)
    factor = int(np.clip(np.ceil(_FOURTH_POWER_RATE_HZ / rate_hz), 1, 4))
    squares = weighted(values[begin : stop + margin], rate_hz, factor) ** 2
    squares = squares[(first - begin) * factor : (stop - begin) * factor]
    step_s = 1 / (rate_hz * factor)
    return Dose(len(squares) * step_s, squares.sum(0) * step_s, (squares**2).sum(0) * step_s)


def measure_dose(acceleration: Waveform) -> Dose:
    """Measure the vibration dose of an acceleration.

    Args:
        acceleration: (samples, 3) in m/s², at any rate. Gravity is ignored, and gaps count as no
            time.

    Returns:
        The dose by axis.
    """
    values = without_gaps(acceleration.values)
    total = Dose.none()
    for first in range(0, len(values), _BLOCK_SAMPLES):
        total += dose_between(values, acceleration.rate_hz, first, first + _BLOCK_SAMPLES)
    recorded = np.count_nonzero(np.isfinite(acceleration.values).any(axis=1))
    return Dose(int(recorded) / acceleration.rate_hz, total.squares, total.fourth_powers)
