"""Times each beat to a fraction of a frame, against the mean beat in the phase itself."""

from __future__ import annotations

import numpy as np
from scipy import fft, signal

from dsp.default.front.motion import ChestMotion
from dsp.filters import TINY, high_pass
from dsp.signals import FloatArray

_MIN_BEATS = 12
_MAX_TEMPLATE_S, _LEAD = 0.5, 0.4  # of the stretch compared, and the share of it before the beat
_ABOVE_HZ = 1.5
_COARSE_S = 0.01  # about how well the beats are timed already
_MAX_SHIFT_S = 0.025
_ITERATIONS = 3


def refine_beat_times(beats_s: FloatArray, motion: ChestMotion) -> FloatArray:
    """Align each beat with the mean beat. A noisy beat is moved less."""
    if len(beats_s) < _MIN_BEATS:
        return beats_s
    rate_hz = motion.rate_hz
    length = max(6, round(min(_MAX_TEMPLATE_S, float(np.median(np.diff(beats_s)))) * rate_hz))
    steps = high_pass(motion.steps[:, : motion.strongest + 1], rate_hz, _ABOVE_HZ)
    beats_s = beats_s + _fastest_instant_s(beats_s, steps[:, 0], rate_hz)
    frames = np.round(beats_s * rate_hz).astype(int)
    lags = np.arange(length) - round(_LEAD * length)
    stretches = steps.take(frames[:, None] + lags, 0, mode="clip")
    spectra = fft.rfft(stretches * signal.windows.tukey(length, 0.6, sym=False)[:, None], axis=1)
    omega = 2 * np.pi * fft.rfftfreq(length, 1 / rate_hz)[:, None]

    shifts_s, weights = np.zeros(len(beats_s)), np.ones(len(beats_s))
    for _ in range(_ITERATIONS):
        delays_s = beats_s + shifts_s - frames / rate_hz
        aligned = spectra * np.exp(1j * omega * delays_s[:, None, None])
        mean = np.average(aligned, axis=0, weights=weights)
        residual = np.abs(aligned - mean) ** 2
        noise = np.average(residual, axis=0, weights=weights) + TINY
        weights = 1 / np.maximum((residual / noise).mean(axis=(1, 2)), 1)
        # A delay turns each line by its frequency; weighted least squares gives the delay back.
        turns = (omega * (aligned * mean.conj()).imag / noise).sum(axis=(1, 2))
        precision = (omega**2 * np.abs(mean) ** 2 / noise).sum()
        gradient = weights * turns + shifts_s / _COARSE_S**2
        shifts_s -= gradient / (weights * precision + _COARSE_S**-2)
        shifts_s = np.clip(shifts_s, -_MAX_SHIFT_S, _MAX_SHIFT_S)
    return np.asarray(beats_s + shifts_s)


def _fastest_instant_s(beats_s: FloatArray, steps: FloatArray, rate_hz: float) -> float:
    """Where in the mean beat the chest moves fastest, which is usually as the heart ejects."""
    lags_s = np.median(np.diff(beats_s)) * np.linspace(-0.5, 0.5, 64, endpoint=False)
    frames = (beats_s[:, None] + lags_s) * rate_hz
    speed = np.median(np.interp(frames, np.arange(len(steps)), steps), 0)
    return float(lags_s[np.abs(speed).argmax()])
