"""One explanation of the recording: a track of the rate, and the beats found along it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dsp.default.heart.template import BeatSearch, Fit
from dsp.default.heart.tracks import RESTING_BPM, Track
from dsp.signals import FloatArray

# Harmonics of breathing. A slow heart can truly fall in step at three beats to a breath.
_LOCKING_WEIGHTS = {1: 1.0, 2: 1.0, 3: 0.7}
_SALIENCE_OFFSET = 0.3  # keeps its logarithm finite
# A softmax regression over each training recording's candidates. Half the true rate lacks its odd
# harmonics, and twice the true rate explains half as much. Differences of score are about log-odds.
# Refit with: python -m benchmarks.fit_default_heart
TRACK_WEIGHTS = {
    "log_salience": 8.47,
    "log_power": 3.09,
    "detection": 1.67,
    "log_rate": 1.12,
    "breath_locking": -5.0,
}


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
    def terms(self) -> FloatArray:
        """What the candidate is ranked by, in the order of `TRACK_WEIGHTS`."""
        terms = (
            log_salience(self.track.salience.mean()),
            self.fit.overall_log_power,
            self.fit.detected.mean() * self.bpm / 60,
            np.log(self.bpm / RESTING_BPM),
            self.locking**2,
        )
        return np.array(terms)


def log_salience(salience: FloatArray) -> FloatArray:
    return np.asarray(np.log(np.maximum(salience, 0) + _SALIENCE_OFFSET))


def locking(beats_s: FloatArray, breaths_s: FloatArray) -> float:
    """Measure the phase locking of beats to breaths: near 1 for a harmonic of breathing."""
    if len(breaths_s) < 4:
        return 0.0
    cycles = np.interp(beats_s, breaths_s, np.arange(len(breaths_s)), np.nan, np.nan)
    cycles = cycles[np.isfinite(cycles)]
    if len(cycles) < 8:
        return 0.0
    return float(
        max(w * abs(np.exp(2j * np.pi * k * cycles).mean()) for k, w in _LOCKING_WEIGHTS.items())
    )
