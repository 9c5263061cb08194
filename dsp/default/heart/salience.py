"""How well each heart rate fits at each second: its harmonics against the gaps between them."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy import ndimage

from dsp.default.heart.features import RATE_HZ
from dsp.default.tracking import spectrogram
from dsp.signals import FloatArray

RATES_BPM = np.geomspace(36, 216, 180)
STEP_S = 1.0
P = dict(win=8.0, white=1.2, top=9.0, decay=0.2, hrv=0.006, comp=3.0, sharp=1.0)


def salience(features: FloatArray) -> FloatArray:
    """(steps, features, rates). On noise it has zero mean and a spread near 1."""
    hz, power = spectrogram(features, RATE_HZ, P["win"], STEP_S, 2.4)
    keep = int(np.searchsorted(hz, P["top"] + 2))
    power = power[..., :keep]
    level = ndimage.uniform_filter1d(power, round(P["white"] / hz[1]), axis=-1)
    level = ndimage.uniform_filter1d(level, round(P["white"] / hz[1] / 2) | 1, axis=-1)
    lines = P["comp"] * np.log1p(power / (np.abs(level) + 1e-12) / P["comp"])
    combs = _combs(float(hz[1]), keep, tuple(P.values()))
    return np.asarray((lines.reshape(-1, keep) @ combs).reshape(*lines.shape[:2], -1))


@lru_cache(maxsize=4)
def _combs(step_hz: float, count: int, _) -> FloatArray:
    """(frequencies, rates). Higher harmonics are wider, since the rate varies in a window."""
    hz = step_hz * np.arange(count)[:, None]
    rates_hz = RATES_BPM / 60
    combs = np.zeros((count, len(rates_hz)))
    for harmonic in range(1, 9):
        centre_hz = harmonic * rates_hz
        width_hz = np.hypot(0.04, P["hrv"] * centre_hz * 2)
        tooth = np.exp(-0.5 * ((hz - centre_hz) / width_hz) ** 2)
        around = np.exp(-0.5 * ((np.abs(hz - centre_hz) / rates_hz - 0.5) / 0.2) ** 2) * (hz > 0.5)
        weight = harmonic ** -P["decay"] * np.clip(P["top"] + 0.5 - centre_hz, 0, 1)
        combs += weight * (
            tooth / (tooth.sum(axis=0) + 1e-9) - around / (around.sum(axis=0) + 1e-9)
        )
    return np.asarray(combs / np.linalg.norm(combs, axis=0), dtype=np.float32)
