"""Signals in which a heartbeat may show. Which of them do is learnt from each recording."""

from __future__ import annotations

import numpy as np

from dsp.default.filters import Samples, high_pass, levelled, local_power, resampled, smoothed
from dsp.default.front.motion import Motion
from dsp.signals import FloatArray

RATE_HZ = 40.0
P = dict(wt=0.3, ridge=0.02, order=4, floor=0.03)


def heart_features(motion: Motion) -> FloatArray:
    """(samples, features) at `RATE_HZ`, each of zero mean and unit power."""
    rate_hz = motion.rate_hz
    size = np.abs(motion.echoes)
    # Weighted by the echo's size: the phase of a faded echo is noise.
    speeds = motion.steps * size * np.vstack([size[:1], size[:-1]])
    columns = [levelled(high_pass(speeds, rate_hz, 0.6), rate_hz, 0.6)]
    main = speeds[:, :2]
    columns += [levelled(high_pass(main[:, :1], rate_hz, 5.0), rate_hz, 0.25)]
    if motion.shaken:
        fast = motion.steps[:, :2] * size[:, :2]
    else:
        fast = motion.echoes[:, :1]
        flat = levelled(high_pass(fast, rate_hz, 2.0), rate_hz, 0.5)
        columns += [flat.real, flat.imag]
    for cutoff_hz in (3.0, 7.0, 12.0, 22.0):
        if cutoff_hz < 0.4 * rate_hz:
            columns.append(_loudness(high_pass(fast, rate_hz, cutoff_hz, 4), rate_hz))
    if motion.echoes.shape[1] > 1 and rate_hz > 60:
        columns.append(
            _loudness(high_pass(motion.steps[:, :2] * size[:, :2], rate_hz, 22, 4), rate_hz)
        )
    features = high_pass(resampled(np.hstack(columns), rate_hz, RATE_HZ), RATE_HZ, 0.4)
    unrest = local_power(high_pass(fast[:, 0], rate_hz, 3.0), rate_hz, 1.0)
    calm = np.minimum(1, np.percentile(unrest, 50) / unrest) ** P["wt"]
    features *= np.interp(np.arange(len(features)) * rate_hz / RATE_HZ, np.arange(len(calm)), calm)[
        :, None
    ]
    return np.asarray(features / (features.std(axis=0) + 1e-12))


def _loudness(values: Samples, rate_hz: float) -> FloatArray:
    power = np.abs(levelled(values, rate_hz, 0.8)) ** 2
    return np.asarray(np.log(0.2 + smoothed(power, rate_hz, 0.08)))


def whitened(features: FloatArray) -> FloatArray:
    """What the last tenth of a second does not predict, with the columns decorrelated."""
    count = len(features)
    past = np.hstack([np.roll(features, lag, axis=0) for lag in range(1, P["order"] + 1)])
    gram = past.T @ past / count + P["ridge"] * np.eye(past.shape[1])
    news = features - past @ np.linalg.solve(gram, past.T @ features / count)
    sizes, axes = np.linalg.eigh(news.T @ news / count)
    return np.asarray(news @ (axes / np.sqrt(sizes + P["floor"] * sizes.mean() + 1e-12)) @ axes.T)
