"""What reaches a radar's antennas."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from dsp.signals import SPEED_OF_LIGHT_M_S, ComplexArray, FloatArray

FULL_SCALE = 32.0
"""The amplitudes of a scene's echoes never add up to more than this."""


def _turned(turns: FloatArray) -> ComplexArray:
    """exp(2 pi j turns). Whole turns go first, which single precision could not carry."""
    angle = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    result = np.empty(angle.shape, np.complex64)
    result.real, result.imag = np.cos(angle), np.sin(angle)
    return result


@dataclass(frozen=True)
class Echoes:
    """Scatterers at some instants. An adult's chest at 0.6 m has an amplitude near 1."""

    range_m: FloatArray  # (times, scatterers)
    amplitude: ComplexArray  # (scatterers,)
    azimuth_rad: FloatArray  # (scatterers,) positive to the radar's right
    elevation_rad: FloatArray  # (scatterers,) positive up
    noise_rms: FloatArray  # (times,) due in one bin of one channel, chirps averaged
    # (times, scatterers): how a recorded echo's amplitude varies
    gain: NDArray[np.float32] = field(default_factory=lambda: np.ones((1, 1), np.float32))

    def phasors(self, carrier_hz: float) -> ComplexArray:
        """(times, scatterers). Phase grows with range."""
        turned = _turned(self.range_m * (2 * carrier_hz / SPEED_OF_LIGHT_M_S))
        return turned * (self.amplitude * self.gain)

    def steering(self, antennas: FloatArray) -> ComplexArray:
        """(scatterers, channels), for antennas at (azimuth, elevation) half wavelengths."""
        across = np.sin(self.azimuth_rad) * np.cos(self.elevation_rad)
        directions = np.array([across, np.sin(self.elevation_rad)]).T
        return _turned(0.5 * directions @ np.asarray(antennas, dtype=float).T)

    def returns(self, carrier_hz: float, antennas: FloatArray) -> ComplexArray:
        """(times, scatterers, channels)."""
        return self.phasors(carrier_hz)[:, :, None] * self.steering(antennas)

    def mix(self, carrier_hz: float, antennas: FloatArray, kernel: np.ndarray) -> ComplexArray:
        """(times, channels, samples), where each scatterer leaves its row of `kernel`."""
        by_channel = self.phasors(carrier_hz)[:, None, :] * self.steering(antennas).T
        times, channels, scatterers = by_channel.shape
        mixed = by_channel.reshape(-1, scatterers) @ kernel.astype(np.complex64, copy=False)
        return np.asarray(mixed.reshape(times, channels, kernel.shape[1]))
