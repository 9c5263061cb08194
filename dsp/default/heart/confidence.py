"""The evidence that the heart rate around a beat is right to within 5 bpm."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import signal

from dsp.default.front.motion import ChestMotion
from dsp.default.heart.candidate import Candidate, log_salience
from dsp.default.heart.features import RATE_HZ
from dsp.default.heart.salience import STEP_S
from dsp.default.heart.template import Fit
from dsp.default.heart.tracks import RESTING_BPM, SAME_RATE
from dsp.filters import TINY, smoothed
from dsp.signals import FloatArray

_NEARBY_S = 6.0
_PULSE_LOW_HZ, _PULSE_HIGH_HZ = 3.5, 7.0
_MAX_SCORE_MARGIN, _MAX_PULSE_SNR = 8.0, 5.0
# Logistic regression on the heart-fmcw recordings, variants of them and simulated cases.
# Refit with: python -m benchmarks.fit_default_confidence
WEIGHT_BY_TERM = {
    "intercept": -3.5,
    "track_salience": 0.9,
    "local_salience": 0.93,
    "track_power": 0.79,
    "local_power": 0.26,
    "score_margin": 0.25,
    "breath_locking": -3.52,
    "breaths_per_beat": -1.97,
    "rate_deviation": -3.43,
    "log_rate": -0.59,
    "log_rate_squared": 1.25,
    "log_duration": 0.71,
    "pulse_band_snr": 1.41,
}
WEIGHTS = np.array(list(WEIGHT_BY_TERM.values()))


def evidence(
    fit: Fit, chosen: Candidate, candidates: Sequence[Candidate], motion: ChestMotion
) -> FloatArray:
    """Return the confidence terms, (beats, terms), in the order of `WEIGHT_BY_TERM`."""
    track, beats_hz = chosen.track, chosen.bpm / 60
    steps = np.minimum(np.round(fit.beats / RATE_HZ / STEP_S).astype(int), len(track.bpm) - 1)
    rivals = [c.score for c in candidates if abs(np.log(c.bpm / chosen.bpm)) > SAME_RATE]
    terms = (
        1.0,
        log_salience(track.salience.mean()),
        log_salience(smoothed(track.salience, 1 / STEP_S, _NEARBY_S))[steps],
        fit.overall_log_power,
        fit.log_power(smoothed(fit.match[fit.beats], beats_hz, _NEARBY_S)),
        min(chosen.score - max(rivals, default=-np.inf), _MAX_SCORE_MARGIN),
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
