"""Signals in which a heartbeat may show. Which of them do is learnt from each recording."""

from __future__ import annotations

import numpy as np

from dsp.default.front.motion import ChestMotion
from dsp.filters import Samples, high_pass, levelled, local_power, resampled, smoothed
from dsp.signals import FloatArray

RATE_HZ = 40.0
_OTHERS_LAGS_S = np.linspace(-0.06, 0.06, 5)
_CALM_EMPHASIS = 0.45  # levelling has already divided by the square root of the unrest
_PAST_SAMPLES, _RIDGE = 4, 0.02
_WEAKEST_DIRECTION = 0.1  # of the mean power; weaker ones are not raised to the full level


def heart_features(motion: ChestMotion) -> FloatArray:
    """(samples, features) at `RATE_HZ`, each of zero mean and unit power."""
    rate_hz = motion.rate_hz
    size = np.abs(motion.echoes)
    # Weighted by the echo's size: the phase of a faded echo is noise.
    speeds = motion.steps * size * np.vstack([size[:1], size[:-1]])
    loudest = slice(motion.strongest, motion.strongest + 2)
    sounds = (motion.steps * size)[:, loudest]

    def pulse(values: Samples, above_hz: float, level_s: float) -> Samples:
        return levelled(high_pass(values, rate_hz, above_hz), rate_hz, level_s)

    columns = [
        pulse(speeds, 0.6, 0.6),
        pulse(speeds[:, :1], 1.5, 0.4),
        pulse(speeds[:, :1], 5, 0.25),
    ]
    if speeds.shape[1] > 2 and not motion.shaken:
        columns.append(pulse(_own_part(high_pass(motion.steps, rate_hz, 1.0), rate_hz), 1.5, 0.5))
    if motion.shaken:
        fast = motion.steps[:, :1] * size[:, :1]
    else:  # in the plane of the echo, where no centre has to be right
        fast = motion.echoes[:, loudest][:, :1]
        plane = pulse(fast, 2.0, 0.5)
        columns += [plane.real, plane.imag]
    for values, above_hz in ((fast, 3), (fast, 7), (fast, 12), (sounds, 22)):
        if above_hz < 0.4 * rate_hz:
            columns.append(_loudness(high_pass(values, rate_hz, above_hz, 4), rate_hz))

    unrest = local_power(high_pass(fast, rate_hz, 3.0), rate_hz, 1.0)
    calm = np.minimum(1, np.percentile(unrest, 35) / unrest) ** _CALM_EMPHASIS
    features = resampled(high_pass(np.hstack(columns), rate_hz, 0.4) * calm, rate_hz, RATE_HZ)
    return np.asarray(features / (features.std(axis=0) + 1e-12))


def _own_part(steps: FloatArray, rate_hz: float) -> FloatArray:
    """What the first echo does that the others do not: without an IMU, they stand in for one."""
    limits = 4 * np.percentile(np.abs(steps), 68, axis=0)  # slips of phase must not lead the fit
    steps = np.clip(steps, -limits, limits)
    lags = np.unique(np.round(_OTHERS_LAGS_S * rate_hz).astype(int))
    others = np.hstack([np.roll(steps[:, 1:], lag, axis=0) for lag in lags])
    gram = others.T @ others
    gram += np.diag(1e-4 * gram.diagonal() + 1e-30)
    return np.asarray(steps[:, :1] - others @ np.linalg.solve(gram, others.T @ steps[:, :1]))


def _loudness(values: Samples, rate_hz: float) -> FloatArray:
    power = np.abs(levelled(values, rate_hz, 0.5)) ** 2
    return np.asarray(np.log(0.2 + smoothed(power, rate_hz, 0.08)))


def whitened(features: FloatArray) -> FloatArray:
    """What the last tenth of a second does not predict, with the columns decorrelated."""
    count = len(features)
    past = np.hstack([np.roll(features, lag, axis=0) for lag in range(1, _PAST_SAMPLES + 1)])
    gram = past.T @ past / count + _RIDGE * np.eye(past.shape[1])
    news = features - past @ np.linalg.solve(gram, past.T @ features / count)
    sizes, axes = np.linalg.eigh(news.T @ news / count)
    return np.asarray(
        news @ (axes / np.sqrt(sizes + _WEAKEST_DIRECTION * sizes.mean() + 1e-12)) @ axes.T
    )
