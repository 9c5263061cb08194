"""Signals in which a heartbeat may show. Which of them do is learnt from each recording."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dsp.default.front.motion import ChestMotion
from dsp.filters import TINY, Samples, high_pass, local_power, power_normalised, resampled, smoothed
from dsp.signals import FloatArray

RATE_HZ = 40.0
INPUTS, PHASE_INPUTS = 12, 4  # of the beat detector
_MAX_BAND = 0.4  # of the frame rate
_OTHERS_LAGS_S = np.linspace(-0.06, 0.06, 5)
_STILLNESS_EXPONENT = 0.45  # levelling has already divided by the square root of the motion power
_BREATH_SMOOTHING_S = 0.4
_PAST_SAMPLES, _RIDGE = 4, 0.02
_EIGENVALUE_FLOOR = 0.1  # of the mean power; weaker ones are not raised to the full level


@dataclass(frozen=True)
class HeartFeatures:
    """Two sets of signals at `RATE_HZ`, each (samples, signals).

    Attributes:
        signals: Of zero mean and unit power. Their number depends on the radar.
        detector_inputs: Always the same channels, with zeros for a band beyond the frame rate. The
            first `PHASE_INPUTS` change sign with the direction in which the phase turns.
    """

    signals: FloatArray
    detector_inputs: FloatArray


def heart_features(motion: ChestMotion) -> HeartFeatures:
    """Derive speeds of the chest, and the loudness of its higher bands, from its echoes."""
    rate_hz = motion.rate_hz
    size = np.abs(motion.echoes)
    # Weighted by the echo's size: the phase of a faded echo is noise.
    speeds = motion.steps * size * np.vstack([size[:1], size[:-1]])
    sounds = (motion.steps * size)[:, motion.strongest : motion.strongest + 2]
    strongest = motion.echoes[:, [motion.strongest]]
    steady = _without_breathing(motion)

    def pulse(values: Samples, above_hz: float, level_s: float) -> Samples:
        return power_normalised(high_pass(values, rate_hz, above_hz), rate_hz, level_s)

    def loudness(values: Samples, above_hz: float, together: bool = False) -> FloatArray:
        if above_hz >= _MAX_BAND * rate_hz:
            return np.zeros((len(values), 1))
        band = high_pass(values, rate_hz, above_hz, 4)
        return _log_envelope(np.linalg.norm(band, axis=1)[:, None] if together else band, rate_hz)

    by_echo = pulse(speeds, 0.6, 0.6)
    columns = [
        by_echo[:, :1],
        pulse(speeds[:, :1], 1.5, 0.4),
        pulse(speeds[:, :1], 5, 0.25),
        pulse(_joint_speed(steady), 0.6, 0.6),
        *(loudness(strongest, above_hz) for above_hz in (3, 7, 12)),
        loudness(sounds, 22),
        loudness(steady, 3),
        loudness(steady, 6, together=True),
    ]
    common = len(columns)
    plane = pulse(strongest, 2.0, 0.5)  # needs no centre of the arc to be right
    columns += [by_echo[:, 1:], plane.real, plane.imag]
    if speeds.shape[1] > 2:
        columns.append(pulse(_residual(high_pass(motion.steps, rate_hz, 1.0), rate_hz), 1.5, 0.5))

    motion_power = local_power(high_pass(strongest, rate_hz, 3.0), rate_hz, 1.0)
    stillness = np.minimum(1, np.percentile(motion_power, 35) / motion_power) ** _STILLNESS_EXPONENT
    signals = high_pass(np.hstack(columns), rate_hz, 0.4)
    swelling = pulse(np.gradient(size[:, [motion.strongest]], axis=0), 1.5, 0.5)
    inputs = np.hstack([signals[:, :common], swelling, stillness])
    signals = resampled(signals[:, signals.any(axis=0)] * stillness, rate_hz, RATE_HZ)
    return HeartFeatures(
        signals / (signals.std(axis=0) + 1e-12), resampled(inputs, rate_hz, RATE_HZ)
    )


def _without_breathing(motion: ChestMotion) -> Samples:
    """Turn the echoes back by their slow common motion.

    A deep breath shifts an echo by several hertz, into the bands in which a beat is heard.
    """
    echoes = motion.echoes[:, motion.strongest :]
    turns = (echoes * np.vstack([echoes[:1], echoes[:-1]]).conj()).sum(axis=1, keepdims=True)
    slow_steps = np.angle(smoothed(turns, motion.rate_hz, _BREATH_SMOOTHING_S))
    return np.asarray(echoes * np.exp(-1j * np.cumsum(slow_steps, axis=0)))


def _joint_speed(echoes: Samples) -> FloatArray:
    """Return the speed that all echoes share. They seldom fade at the same time."""
    before = np.vstack([echoes[:1], echoes[:-1]])
    size = np.linalg.norm(echoes + before, axis=1, keepdims=True)
    return np.asarray((echoes * before.conj()).imag.sum(axis=1, keepdims=True) / (size + TINY))


def _residual(steps: FloatArray, rate_hz: float) -> FloatArray:
    """Remove from the first echo what the others predict, which is mostly vibration."""
    limits = 4 * np.percentile(np.abs(steps), 68, axis=0)  # slips of phase must not lead the fit
    steps = np.clip(steps, -limits, limits)
    lags = np.unique(np.round(_OTHERS_LAGS_S * rate_hz).astype(int))
    others = np.hstack([np.roll(steps[:, 1:], lag, axis=0) for lag in lags])
    gram = others.T @ others
    gram += np.diag(1e-4 * gram.diagonal() + 1e-30)
    return np.asarray(steps[:, :1] - others @ np.linalg.solve(gram, others.T @ steps[:, :1]))


def _log_envelope(values: Samples, rate_hz: float) -> FloatArray:
    power = (np.abs(power_normalised(values, rate_hz, 0.5)) ** 2).mean(axis=1, keepdims=True)
    return np.asarray(np.log(0.2 + smoothed(power, rate_hz, 0.08)))


def whitened(features: FloatArray) -> FloatArray:
    """Whiten in time by linear prediction from the last 0.1 s, then decorrelate the columns."""
    count = len(features)
    past = np.hstack([np.roll(features, lag, axis=0) for lag in range(1, _PAST_SAMPLES + 1)])
    gram = past.T @ past / count + _RIDGE * np.eye(past.shape[1])
    innovations = features - past @ np.linalg.solve(gram, past.T @ features / count)
    sizes, axes = np.linalg.eigh(innovations.T @ innovations / count)
    scales = np.sqrt(sizes + _EIGENVALUE_FLOOR * sizes.mean() + 1e-12)
    return np.asarray(innovations @ (axes / scales) @ axes.T)
