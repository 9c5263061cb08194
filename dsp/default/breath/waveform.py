"""One breathing waveform from all of a body's echoes."""

from __future__ import annotations

import numpy as np

from dsp.default.front.motion import ChestMotion
from dsp.filters import TINY, high_pass, local_power, low_pass, resampled
from dsp.signals import FloatArray

RATE_HZ = 10.0
_HIGHEST_HZ = 2.0
_DEEP_BREATH = 3.0  # times the usual power of the chest's speed
_WRONG_SKEW = -0.35
_RIDGE = 0.003


def echo_paths(motion: ChestMotion) -> FloatArray:
    """(samples, echoes) at `RATE_HZ`: each phase, with movements cut down to a deep breath."""
    phases = resampled(np.cumsum(motion.steps, axis=0), motion.rate_hz, RATE_HZ)
    speeds = np.diff(low_pass(phases, RATE_HZ, _HIGHEST_HZ, 4), axis=0)
    power = local_power(speeds, RATE_HZ, 1.0)
    # Breaths are fast against a long hold too; only a movement is also rough.
    rough = resampled(motion.roughness, motion.rate_hz, RATE_HZ)[1:]
    excess = np.minimum(power / np.percentile(power, 75, axis=0), rough) / _DEEP_BREATH
    speeds /= np.maximum(1, excess) ** 0.75
    return np.cumsum(np.vstack([0 * speeds[:1], speeds]), axis=0)


def common_waveform(paths: FloatArray) -> FloatArray:
    """What the echoes share, each counted by how cleanly it shows that. Rises on breathing in."""
    band = high_pass(low_pass(paths, RATE_HZ, 1.0), RATE_HZ, 0.1)
    scales = band.std(axis=0) + TINY
    band = band / scales
    trust = np.r_[1.5, np.ones(len(scales) - 1)]
    common = band @ (trust * np.linalg.eigh((band * trust).T @ (band * trust))[1][:, -1])
    shared = np.clip(band.T @ common / len(band) / (common.std() + TINY), -0.99, 0.99)
    weights = shared / (1 - shared**2)
    lead = int(np.argmax(np.abs(shared) > 0.7 * np.abs(shared).max()))
    # A chest that fills comes nearer, so its phase falls.
    weights *= -np.sign(shared[lead]) * scales[lead] / (np.abs(weights).sum() + TINY)
    wave = paths @ (weights / scales)
    return np.asarray(-wave if skew(wave) < _WRONG_SKEW else wave)


def skew(wave: FloatArray) -> float:
    """Radars differ in the sign of their phase, but a chest rests longer empty than full."""
    swing = high_pass(wave, RATE_HZ, 0.05)
    swing = np.clip(swing, *np.percentile(swing, [3, 97]))
    swing -= swing.mean()
    return float(np.mean(swing**3) / (np.mean(swing**2) ** 1.5 + TINY))


def matched_waveform(paths: FloatArray, ideal: FloatArray) -> FloatArray:
    """The mix of the paths that moves most like `ideal`, which is NaN where it is unknown.

    Chest, belly and shoulders share a lean and a breath in different ratios, so a mix of them
    can keep the breath and lose the lean.
    """
    speeds, wanted = np.diff(paths, axis=0), np.diff(ideal)
    speeds, wanted = speeds[np.isfinite(wanted)], wanted[np.isfinite(wanted)]
    gram = speeds.T @ speeds
    gram += np.diag(_RIDGE * gram.diagonal() + TINY)
    return np.asarray(paths @ np.linalg.solve(gram, speeds.T @ wanted))
