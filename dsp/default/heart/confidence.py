"""The evidence that the heart rate around a beat is right to within 5 bpm."""

from __future__ import annotations

import numpy as np
from scipy import signal

from dsp.default.front.motion import ChestMotion
from dsp.default.heart.candidate import Candidate, log_salience
from dsp.default.heart.features import RATE_HZ
from dsp.default.heart.salience import STEP_S
from dsp.default.heart.tracks import RESTING_BPM
from dsp.filters import TINY, smoothed
from dsp.signals import FloatArray

_NEARBY_S = 6.0
_PULSE_LOW_HZ, _PULSE_HIGH_HZ = 3.5, 7.0
_MAX_SCORE_MARGIN, _MAX_PULSE_SNR = 8.0, 5.0
# Logistic regression on the training recordings that have true beats, or no heart.
# Refit with: python -m benchmarks.fit_default_heart
WEIGHT_BY_TERM = {
    "intercept": -2.59,
    "track_salience": 0.38,
    "local_salience": 1.0,
    "track_power": 0.72,
    "local_power": 0.09,
    "track_detection": 0.77,
    "score_margin": 0.87,
    "breath_locking": -4.51,
    "breaths_per_beat": -2.62,
    "rate_deviation": -4.79,
    "log_rate": 0.12,
    "log_rate_squared": 1.7,
    "log_duration": 0.52,
    "pulse_band_snr": 0.61,
}


def evidence(chosen: Candidate, margin: float, motion: ChestMotion) -> FloatArray:
    """Return the confidence terms, (beats, terms), in the order of `WEIGHT_BY_TERM`.

    Args:
        chosen: The candidate whose beats are given.
        margin: By how much its score beat that of the best other rate.
        motion: The demodulated echoes.
    """
    track, fit, beats_hz = chosen.track, chosen.fit, chosen.bpm / 60
    steps = np.minimum(np.round(fit.beats / RATE_HZ / STEP_S).astype(int), len(track.bpm) - 1)
    terms = (
        1.0,
        log_salience(track.salience.mean()),
        log_salience(smoothed(track.salience, 1 / STEP_S, _NEARBY_S))[steps],
        fit.overall_log_power,
        fit.log_power(smoothed(fit.match[fit.beats], beats_hz, _NEARBY_S)),
        fit.detected.mean(),
        np.log1p(min(margin, _MAX_SCORE_MARGIN)),
        chosen.locking**2,
        np.clip(chosen.breaths_per_beat, 0.2, 0.5),  # from 5 beats up, harmonics are too weak
        np.abs(np.log(track.bpm[steps] / np.median(track.bpm))).clip(max=0.15),
        np.log(chosen.bpm / RESTING_BPM),
        np.log(chosen.bpm / RESTING_BPM) ** 2,
        np.log(min(len(track.bpm) * STEP_S / 60, 1)),
        _pulse_band_snr(motion),
    )
    return np.column_stack([np.broadcast_to(term, len(steps)) for term in terms])


def _pulse_band_snr(motion: ChestMotion) -> float:
    """Return the log SNR of the phase in the band of the pulse's harmonics."""
    rate_hz, size = motion.rate_hz, np.abs(motion.echoes[:, motion.strongest])
    steps = motion.steps[:, motion.strongest] * size
    hz, power = signal.welch(steps, rate_hz, nperseg=round(2 * rate_hz), average="median")
    power = power[1:] / np.sin(np.pi * hz[1:] / rate_hz) ** 2  # of the phase, not of its steps
    floor = power[hz[1:] > 0.4 * rate_hz].mean()
    snr = np.median(power[(hz[1:] >= _PULSE_LOW_HZ) & (hz[1:] <= _PULSE_HIGH_HZ)]) / (floor + TINY)
    return float(np.log(np.clip(snr, 1, _MAX_PULSE_SNR)))
