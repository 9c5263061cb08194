"""One breathing waveform from all of a body's echoes."""

from __future__ import annotations

import numpy as np

from dsp.default.filters import TINY, high_pass, local_power, low_pass, resampled
from dsp.default.front.motion import Motion
from dsp.signals import FloatArray

RATE_HZ = 10.0
_HIGHEST_HZ = 2.0
_WRONG_SKEW = -0.35


def breathing_waveform(motion: Motion) -> FloatArray:
    """At `RATE_HZ`, rising on breathing in, in about the strongest echo's radians."""
    phases = resampled(np.cumsum(motion.steps, axis=0), motion.rate_hz, RATE_HZ)
    speeds = np.diff(low_pass(phases, RATE_HZ, _HIGHEST_HZ, 4), axis=0, prepend=np.nan)
    speeds[0] = speeds[1]
    # A movement or a slip of the phase is cut down to the size of a deep breath.
    power = local_power(speeds, RATE_HZ, 1.0)
    speeds *= np.minimum(1, 3 * np.percentile(power, 70, axis=0) / power) ** 0.75
    paths = np.cumsum(speeds, axis=0)
    wave = -paths @ _weights(paths, np.median(np.abs(motion.echoes), axis=0))
    # Radars differ in the sign of their phase, but a chest rests longer empty than full.
    swing = high_pass(wave, RATE_HZ, 0.05)
    swing = np.clip(swing, *np.percentile(swing, [3, 97]))
    swing -= swing.mean()
    skew = np.mean(swing**3) / (np.mean(swing**2) ** 1.5 + TINY)
    return np.asarray(-wave if skew < _WRONG_SKEW else wave)


def _weights(paths: FloatArray, sizes: FloatArray) -> FloatArray:
    """What the echoes have in common, each counted by how cleanly it shows that."""
    band = high_pass(low_pass(paths, RATE_HZ, 1.0), RATE_HZ, 0.1)
    scales = band.std(axis=0) + TINY
    band = band / scales
    trust = np.ones(len(sizes))
    trust[0] = 1.5
    common = np.linalg.eigh((band * trust).T @ (band * trust))[1][:, -1] * trust
    shared = np.clip(
        band.T @ (band @ common) / len(band) / (np.std(band @ common) + TINY), -0.99, 0.99
    )
    weights = shared / (1 - shared**2) / scales
    lead = int(np.argmax(np.abs(shared) > 0.7 * np.abs(shared).max()))
    return np.asarray(
        weights * scales[lead] / (np.abs(weights) @ scales + TINY) * np.sign(shared[lead])
    )
