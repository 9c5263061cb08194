"""Zero-phase filters along the first axis that accept signals of any length."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy import ndimage, signal

from dsp.signals import FloatArray

_HIGHEST_CUTOFF = 0.45  # of the sample rate


@lru_cache(maxsize=256)
def _butterworth(order: int, cutoff: float, kind: str) -> FloatArray:
    return np.asarray(signal.butter(order, min(cutoff, _HIGHEST_CUTOFF), kind, fs=1, output="sos"))


def _both_ways(values: FloatArray, order: int, cutoff: float, kind: str) -> FloatArray:
    padding = min(len(values) - 1, round(1.5 / cutoff))
    sections = _butterworth(order, cutoff, kind)
    return np.asarray(signal.sosfiltfilt(sections, values, axis=0, padlen=padding))


def low_pass(values: FloatArray, rate_hz: float, cutoff_hz: float, order: int = 2) -> FloatArray:
    return _both_ways(values, order, cutoff_hz / rate_hz, "lowpass")


def high_pass(values: FloatArray, rate_hz: float, cutoff_hz: float, order: int = 2) -> FloatArray:
    return _both_ways(values, order, cutoff_hz / rate_hz, "highpass")


def moving_mean(values: FloatArray, rate_hz: float, length_s: float) -> FloatArray:
    size = 2 * round(length_s * rate_hz / 2) + 1
    return np.asarray(ndimage.uniform_filter1d(values, size, axis=0, mode="reflect"))
