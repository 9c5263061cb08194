"""One explanation of the recording: a track of the rate, and the beats found along it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dsp.default.heart.template import BeatSearch, Fit
from dsp.default.heart.tracks import Track
from dsp.signals import FloatArray

# Harmonics of breathing. A slow heart can truly fall in step at three beats to a breath.
_SUSPECT = {1: 1.0, 2: 1.0, 3: 0.7}


@dataclass(frozen=True)
class Candidate:
    track: Track
    search: BeatSearch
    fit: Fit
    locking: float  # of the beats to the breaths, 0..1
    breaths_per_beat: float

    @property
    def bpm(self) -> float:
        return float(self.track.bpm.mean())

    @property
    def merit(self) -> float:
        """Differences are about log-odds.

        Half the true rate explains as much but lacks its odd harmonics, and twice the true rate
        has its harmonics but explains half as much. Of two equals the faster is the simpler.
        """
        return float(
            8.7 * log_salience(self.track.salience.mean())
            + 3.9 * self.fit.overall_log_power
            + 1.7 * np.log(self.bpm)
            - 14 * self.locking**2
        )


def log_salience(salience: FloatArray) -> FloatArray:
    return np.asarray(np.log(np.maximum(salience, 0) + 0.3))


def locking(beats_s: FloatArray, breaths_s: FloatArray) -> float:
    """Near 1 for a harmonic of breathing. A heart at the same rate drifts against the breaths."""
    if len(breaths_s) < 4:
        return 0.0
    cycles = np.interp(beats_s, breaths_s, np.arange(len(breaths_s)), np.nan, np.nan)
    cycles = cycles[np.isfinite(cycles)]
    if len(cycles) < 8:
        return 0.0
    return float(max(w * abs(np.exp(2j * np.pi * k * cycles).mean()) for k, w in _SUSPECT.items()))
