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
from dsp.filters import TINY, smoothed
from dsp.signals import FloatArray

_NEARBY_S = 6.0
_CLEAR_LEAD, _CLEAR_QUIVER = 8.0, 5.0
# Of a logistic regression: python -m benchmarks.fit_default_confidence
WEIGHTS = np.array(
    [-3.5, 0.9, 0.93, 0.79, 0.26, 0.25, -3.52, -1.97, -3.43, -0.59, 1.25, 0.71, 1.41]
)


def evidence(
    fit: Fit, chosen: Candidate, candidates: Sequence[Candidate], motion: ChestMotion
) -> FloatArray:
    """(beats, terms), in the order of `WEIGHTS`."""
    track, beats_hz = chosen.track, chosen.bpm / 60
    steps = np.minimum(np.round(fit.beats / RATE_HZ / STEP_S).astype(int), len(track.bpm) - 1)
    rivals = [c.merit for c in candidates if abs(np.log(c.bpm / chosen.bpm)) > 0.07]
    terms = (
        1.0,
        log_salience(track.salience.mean()),
        log_salience(smoothed(track.salience, 1 / STEP_S, _NEARBY_S))[steps],
        fit.overall_log_power,
        fit.log_power(smoothed(fit.match[fit.beats], beats_hz, _NEARBY_S)),
        min(chosen.merit - max(rivals, default=-np.inf), _CLEAR_LEAD),
        chosen.locking**2,
        np.clip(chosen.breaths_per_beat, 0.2, 0.5),  # from 5 beats up, harmonics are too weak
        np.abs(np.log(track.bpm[steps] / np.median(track.bpm))).clip(max=0.15),
        np.log(chosen.bpm / 85),
        np.log(chosen.bpm / 85) ** 2,
        np.log(min(len(track.bpm) * STEP_S / 60, 1)),
        _quiver(motion),
    )
    return np.column_stack([np.broadcast_to(term, len(steps)) for term in terms])


def _quiver(motion: ChestMotion) -> float:
    """The log of how far the phase stands above white noise where a pulse's harmonics lie."""
    rate_hz, size = motion.rate_hz, np.abs(motion.echoes[:, motion.strongest])
    steps = motion.steps[:, motion.strongest] * size
    hz, power = signal.welch(steps, rate_hz, nperseg=round(2 * rate_hz), average="median")
    power = power[1:] / np.sin(np.pi * hz[1:] / rate_hz) ** 2  # of the phase, not of its steps
    floor = power[hz[1:] > 0.4 * rate_hz].mean()
    above = np.median(power[(hz[1:] >= 3.5) & (hz[1:] <= 7)]) / (floor + TINY)
    return float(np.log(np.clip(above, 1, _CLEAR_QUIVER)))
