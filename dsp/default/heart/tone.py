"""A heartbeat that is one steady sine, as from a function generator. It has no shape to learn."""

from __future__ import annotations

import numpy as np
from scipy import signal

from dsp.default.front.motion import ChestMotion
from dsp.default.heart.salience import RATES_BPM
from dsp.filters import TINY, low_pass
from dsp.signals import FloatArray, Readings

_LINE_BINS = 2.5  # half the width of a line under a Hann window
_MIN_SHARE = 0.85  # of what stands above the noise in the heart's band and its harmonics
_MIN_SNR = 100.0
_MAX_HZ = 8.0
_FOLLOW_HZ = 0.1
_MAX_LOG_ODDS = 4.0  # log-odds while the sine keeps its size
_AMPLITUDE_PENALTY = 6  # log-odds per unit of log amplitude; neither of these two is fitted


def find_tone(motion: ChestMotion, breaths_s: FloatArray) -> Readings | None:
    """Detect a sinusoidal heartbeat, and return its beats with their log-odds, or None."""
    speed, rate_hz = motion.steps[:, 0], motion.rate_hz
    hz, power = signal.periodogram(speed, rate_hz, "hann", nfft=4 * len(speed))
    width_hz = _LINE_BINS * rate_hz / len(speed)
    band = (hz >= RATES_BPM[0] / 60) & (hz <= _MAX_HZ)
    noise = np.median(power[band]) + TINY
    if len(breaths_s) > 2:
        breathing_hz = 1 / np.mean(np.diff(breaths_s[1:-1] if len(breaths_s) > 4 else breaths_s))
        band &= ~_breath_lines(hz, power, breathing_hz, width_hz)
    power = np.where(band & (power > 10 * noise), power, 0)
    tone_hz = hz[power.argmax()]
    share = power[np.abs(hz - tone_hz) < width_hz].sum() / (power.sum() + TINY)
    if share < _MIN_SHARE or power.max() < _MIN_SNR * noise or 60 * tone_hz > RATES_BPM[-1]:
        return None

    times_s = np.arange(len(speed)) / rate_hz
    taper = signal.windows.tukey(len(speed), min(1.0, 8 / times_s[-1]))
    mixed = taper * speed * np.exp(-2j * np.pi * tone_hz * times_s)
    baseband = low_pass(mixed, rate_hz, _FOLLOW_HZ, 4)
    inner = taper > 0.99  # towards the ends, the sine is carried on as it was
    baseband = np.interp(times_s, times_s[inner], baseband[inner]) if inner.any() else baseband
    cycles = tone_hz * times_s + np.unwrap(np.angle(-baseband)) / (2 * np.pi)
    beats_s = np.interp(np.arange(np.ceil(cycles[0]), cycles[-1]), cycles, times_s)
    size = np.interp(beats_s, times_s, np.abs(baseband))
    deviation = np.abs(np.log(size / np.percentile(size, 70) + TINY))
    return Readings(beats_s, _MAX_LOG_ODDS - _AMPLITUDE_PENALTY * deviation)


def _breath_lines(
    hz: FloatArray, power: FloatArray, breathing_hz: float, width_hz: float
) -> np.ndarray:
    """Mask the lines of breathing. A line stronger than the harmonic before it is not masked."""
    mask = hz < breathing_hz + width_hz
    previous = np.inf
    for harmonic in range(2, 12):
        line = np.abs(hz - harmonic * breathing_hz) < width_hz
        if line.any() and (size := power[line].max() / harmonic**2) < previous:
            mask, previous = mask | line, size
    return np.asarray(mask)
