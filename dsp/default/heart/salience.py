"""How well each heart rate fits at each second: its harmonics against the gaps between them."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy import ndimage

from dsp.default.heart.features import RATE_HZ
from dsp.default.tracking import spectrogram
from dsp.filters import smoothed
from dsp.signals import FloatArray

RATES_BPM = np.geomspace(36, 216, 180)
STEP_S = 1.0
_WINDOW_S = 7.5
_BACKGROUND_HZ = 1.2  # a line is measured against the mean power over this width
_SOFT_LIMIT = 1.5  # so that one strong line cannot stand in for a series
_MIN_HARMONICS, _MAX_HARMONICS, _MAX_HZ = 4, 8, 9.0
_LINE_WIDTH_HZ, _RATE_SPREAD = 0.04, 0.016
_SCALE = 0.4  # from the sum over features to about a log-likelihood per step


def salience(features: FloatArray, harmonic_decay: float) -> FloatArray:
    """Score each rate by a harmonic comb: (steps, features, rates), of zero mean on noise."""
    hz, power = spectrogram(features, RATE_HZ, _WINDOW_S, STEP_S, padding=2.4)
    power = power[..., : int(np.searchsorted(hz, (_MIN_HARMONICS + 0.5) * RATES_BPM[-1] / 60))]
    width = round(_BACKGROUND_HZ / hz[1])
    background = ndimage.uniform_filter1d(ndimage.uniform_filter1d(power, width), width // 2 | 1)
    lines = _SOFT_LIMIT * np.log1p(power / (np.abs(background) + 1e-12) / _SOFT_LIMIT)
    fits = np.tensordot(lines, _combs(float(hz[1]), lines.shape[-1], harmonic_decay), 1)
    stillness = smoothed((features**2).mean(axis=1), RATE_HZ, 5.0)[:: round(STEP_S * RATE_HZ)]
    return np.asarray(_SCALE * fits * np.sqrt(np.abs(stillness) / features.shape[1])[:, None, None])


@lru_cache(maxsize=4)
def _combs(step_hz: float, count: int, decay: float) -> FloatArray:
    """Build the combs, (frequencies, rates). Higher harmonics are wider, as the rate varies."""
    hz = step_hz * np.arange(count)[:, None]
    rates_hz = RATES_BPM / 60
    combs = np.zeros((count, len(rates_hz)))
    for harmonic in range(1, _MAX_HARMONICS + 1):
        centre_hz = harmonic * rates_hz
        tooth = _gaussian((hz - centre_hz) / np.hypot(_LINE_WIDTH_HZ, _RATE_SPREAD * centre_hz))
        gaps = _gaussian((np.abs(hz - centre_hz) / rates_hz - 0.5) / 0.2) * (hz > 0.5)
        weight = np.clip(_MAX_HZ + 0.5 - centre_hz, harmonic <= _MIN_HARMONICS, 1)
        weight *= harmonic**-decay
        combs += weight * (tooth / (tooth.sum(axis=0) + 1e-9) - gaps / (gaps.sum(axis=0) + 1e-9))
    return np.asarray(combs / np.linalg.norm(combs, axis=0), dtype=np.float32)


def _gaussian(offset: FloatArray) -> FloatArray:
    return np.asarray(np.exp(-0.5 * offset**2))
