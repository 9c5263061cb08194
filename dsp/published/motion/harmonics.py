"""The heart waveform, from the modes that are not harmonics of breathing (Waterloo 5.4.1)."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, signal

from dsp.published.base import BandStep, Motion, setting
from dsp.published.motion.vmd import vmd
from dsp.signals import BoolArray, FloatArray

_BLOCKS_AT_ONCE = 4  # keeps the decomposition's arrays in the cache


def select_harmonics(
    rates_hz: FloatArray,
    energies: FloatArray,
    breathing_hz: float | None,
    tolerance_hz: float,
    highest_hz: float,
) -> BoolArray:
    """The strongest mode that is no multiple of the breathing rate, and its own multiples."""
    free = np.ones(len(rates_hz), dtype=bool)
    if breathing_hz:
        free = np.abs(rates_hz - breathing_hz * np.round(rates_hz / breathing_hz)) > tolerance_hz
    eligible = free & (rates_hz <= highest_hz) & (rates_hz > 0)
    if not eligible.any():
        return eligible
    heart_hz = rates_hz[np.argmax(np.where(eligible, energies, -1))]
    order = np.round(rates_hz / heart_hz)
    return np.asarray(
        free & (order > 0) & (abs(rates_hz - order * heart_hz) <= 2 * order * tolerance_hz)
    )


@dataclass(frozen=True)
class VmdHarmonics(BandStep):
    """Decomposes overlapping blocks of each track, and sums the heart's modes over the tracks."""

    low_hz: float = setting(0.8, 0.001, 1000)
    high_hz: float = setting(6.0, 0.001, 1000)
    modes: int = setting(10, 2, 32)
    width_hz: float = setting(0.2, 0.02, 10)  # where a mode's filter has fallen to half
    block_s: float = setting(20.0, 4, 3600)
    tolerance_bpm: float = setting(1.5, 0, 30)
    max_heart_bpm: float = setting(200.0, 30, 400)

    def __call__(self, motion: Motion) -> Motion:
        size = min(len(motion), round(self.block_s * motion.rate_hz))
        count = int(np.ceil(2 * (len(motion) - size) / size)) + 1
        firsts = np.linspace(0, len(motion) - size, count).round().astype(int)
        fade = signal.windows.hann(size + 2)[1:-1]
        heart, weight = np.zeros(len(motion)), np.zeros(len(motion))
        for group in np.array_split(firsts, -(-count // _BLOCKS_AT_ONCE)):
            modes, _ = vmd(
                np.array([motion.values[first : first + size].T for first in group]),
                self.modes,
                (motion.rate_hz / self.width_hz) ** 2,
                start=np.linspace(*self.band_hz(motion.rate_hz), self.modes) / motion.rate_hz,
                tolerance=1e-5,
                iterations=200,
            )
            for first, block in zip(group, modes, strict=True):
                breathing_hz = _breathing_hz(motion, (first + size / 2) / motion.rate_hz)
                waveform = sum(self._heart(track, motion.rate_hz, breathing_hz) for track in block)
                heart[first : first + size] += fade * waveform
                weight[first : first + size] += fade
        return motion.with_values((heart / weight / motion.values.shape[1])[:, None])

    def _heart(self, modes: FloatArray, rate_hz: float, breathing_hz: float | None) -> FloatArray:
        points = fft.next_fast_len(8 * modes.shape[1], real=True)
        rates_hz = np.abs(fft.rfft(modes, points)).argmax(axis=1) * rate_hz / points
        chosen = select_harmonics(
            rates_hz,
            modes.var(axis=1),
            breathing_hz,
            self.tolerance_bpm / 60,
            self.max_heart_bpm / 60,
        )
        return np.asarray(modes[chosen].sum(axis=0))


def _breathing_hz(motion: Motion, elapsed_s: float) -> float | None:
    if not motion.breathing_rate:
        return None
    at_s = motion.start_s + elapsed_s
    nearest = min(motion.breathing_rate, key=lambda rate: abs(rate.start_s + rate.end_s - 2 * at_s))
    return nearest.bpm and nearest.bpm / 60
