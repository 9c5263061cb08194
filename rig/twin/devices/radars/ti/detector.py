"""The point detector inside the emulated firmwares. It is not TI's code."""

from __future__ import annotations

from collections import deque

import numpy as np

from dsp.signals import SPEED_OF_LIGHT_M_S, ComplexArray, FloatArray
from radar_fw.chirp.config import ChirpConfig

_CLUTTER_S = 2.0
_THRESHOLD = 20.0  # over the quietest quarter of the range bins
_DYNAMIC_RANGE = 100.0
_SINES = np.linspace(-0.85, 0.85, 35)


class Detector:
    """One point for each range bin that moves, in the direction of its strongest beam."""

    def __init__(self, config: ChirpConfig, antennas: FloatArray) -> None:
        across, up = (_SINES if np.ptp(axis) else np.zeros(1) for axis in antennas.T)
        sines = np.stack(np.meshgrid(across, up), axis=-1).reshape(-1, 2)
        sines = sines[np.sum(sines**2, axis=1) < 0.9]
        self._beams = np.exp(-1j * np.pi * sines @ antennas.T).astype(np.complex64)
        elevation = np.arcsin(sines[:, 1])
        self._angles = np.column_stack([elevation, np.arcsin(sines[:, 0] / np.cos(elevation))])
        self._bin_m = config.padded_bin_m
        self._bins = int(min(config.max_range_m / self._bin_m, config.padded_samples))
        self._m_s_per_rad = SPEED_OF_LIGHT_M_S / config.carrier_hz / (4 * np.pi)
        self._m_s_per_rad *= config.frame_rate_hz
        frames = max(2, round(_CLUTTER_S * config.frame_rate_hz))
        self._recent: deque[ComplexArray] = deque(maxlen=frames)

    def points(self, profile: ComplexArray) -> FloatArray:
        """Rows of elevation and azimuth (rad), speed (m/s), range (m) and SNR, as a ratio."""
        self._recent.append(profile[:, : self._bins])
        if len(self._recent) < 2:
            return np.empty((0, 5))
        now, before = np.array([self._recent[-1], self._recent[-2]]) - np.mean(self._recent, axis=0)
        power = (np.abs(now) ** 2).mean(axis=0)
        snr = power / max(float(np.percentile(power, 25)), 1e-3)
        found = np.flatnonzero(snr > max(_THRESHOLD, snr.max() / _DYNAMIC_RANGE))
        best = np.abs(self._beams @ now[:, found]).argmax(axis=0)
        speed_m_s = np.angle((now * before.conj()).sum(axis=0))[found] * self._m_s_per_rad
        return np.column_stack([self._angles[best], speed_m_s, found * self._bin_m, snr[found]])
