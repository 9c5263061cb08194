"""One explanation of the recording: a track of the rate, and the beats found along it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dsp.default.heart.template import BeatSearch, Fit
from dsp.default.heart.tracks import Track
from dsp.signals import FloatArray

# Harmonics of breathing. A slow heart can truly fall in step at three beats to a breath.
_LOCKING_WEIGHTS = {1: 1.0, 2: 1.0, 3: 0.7}
_SALIENCE_OFFSET = 0.3  # keeps its logarithm finite


@dataclass(frozen=True)
class TrackWeights:
    """Weights of the terms that rank the candidate tracks.

    They were chosen during development with all 41 heart-fmcw recordings in view, and no command
    refits them. After a change, run `python -m benchmarks.fit_default_confidence`, since the
    confidence uses the score, and then `python -m benchmarks.accuracy_default_chain`.
    """

    log_salience: float
    log_power: float
    log_rate: float
    breath_locking: float


TRACK_WEIGHTS = TrackWeights(log_salience=8.7, log_power=3.9, log_rate=1.7, breath_locking=-14)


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
    def score(self) -> float:
        """The ranking score. Differences between candidates are roughly log-odds.

        Half the true rate explains as much but lacks its odd harmonics, and twice the true rate
        has its harmonics but explains half as much. Of two equals the faster is the simpler.
        """
        return float(
            TRACK_WEIGHTS.log_salience * log_salience(self.track.salience.mean())
            + TRACK_WEIGHTS.log_power * self.fit.overall_log_power
            + TRACK_WEIGHTS.log_rate * np.log(self.bpm)
            + TRACK_WEIGHTS.breath_locking * self.locking**2
        )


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
