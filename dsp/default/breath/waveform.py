"""One breathing waveform from all of a body's echoes."""

from __future__ import annotations

import numpy as np

from dsp.default.front.motion import ChestMotion
from dsp.filters import TINY, high_pass, local_power, low_pass, resampled
from dsp.signals import FloatArray

RATE_HZ = 10.0
_MAX_HZ = 2.0
_DEEP_BREATH = 3.0  # times the usual power of the chest's speed
_INVERTED_SKEW = -0.35
_RIDGE = 0.003
_MAX_DOPPLER_HZ = 2.0
_FADE_S = 4.0  # a shorter fade counts less; a longer one is levelled out


def echo_paths(motion: ChestMotion) -> FloatArray:
    """Return each echo's phase at `RATE_HZ`, (samples, echoes), with movements attenuated."""
    phases = resampled(np.cumsum(motion.steps, axis=0), motion.rate_hz, RATE_HZ)
    speeds = np.diff(low_pass(phases, RATE_HZ, _MAX_HZ, 4), axis=0)
    power = local_power(speeds, RATE_HZ, 1.0)
    # Breaths are fast against a long hold too; only a movement is also rough.
    rough = resampled(motion.roughness, motion.rate_hz, RATE_HZ)[1:]
    excess = np.minimum(power / np.percentile(power, 75, axis=0), rough) / _DEEP_BREATH
    speeds /= np.maximum(1, excess) ** 0.75
    return np.cumsum(np.vstack([0 * speeds[:1], speeds]), axis=0)


def common_waveform(paths: FloatArray) -> FloatArray:
    """Combine the echoes, weighted by their common component. The result rises on inhalation."""
    band = high_pass(low_pass(paths, RATE_HZ, 1.0), RATE_HZ, 0.1)
    scales = band.std(axis=0) + TINY
    band = band / scales
    priors = np.r_[1.5, np.ones(len(scales) - 1)]
    common = band @ (priors * np.linalg.eigh((band * priors).T @ (band * priors))[1][:, -1])
    shared = np.clip(band.T @ common / len(band) / (common.std() + TINY), -0.99, 0.99)
    weights = shared / (1 - shared**2)
    lead = int(np.argmax(np.abs(shared) > 0.7 * np.abs(shared).max()))
    # A chest that fills comes nearer, so its phase falls.
    weights *= -np.sign(shared[lead]) * scales[lead] / (np.abs(weights).sum() + TINY)
    wave = paths @ (weights / scales)
    return np.asarray(-wave if skew(wave) < _INVERTED_SKEW else wave)


def swept_waveform(motion: ChestMotion) -> FloatArray:
    """Return the area that the echoes sweep out, scaled to rad. The result rises on inhalation.

    It is the phase with each step weighted by the echo's power. That distorts a breath, but a fade
    or a noisy frame cannot make it slip by a turn.
    """
    echoes = motion.echoes[:, motion.strongest :]
    # An echo that fades draws no arc. Unless clutter outweighs it, the origin is the better centre.
    as_recorded = echoes + motion.clutter
    has_clutter = np.abs(as_recorded.mean(axis=0)) > as_recorded.std(axis=0)
    echoes = low_pass(np.where(has_clutter, echoes, as_recorded), motion.rate_hz, _MAX_DOPPLER_HZ)
    areas = (np.gradient(echoes, axis=0) * echoes.conj()).imag.sum(axis=1)
    power = local_power(echoes, motion.rate_hz, _FADE_S).sum(axis=1)
    return resampled(-np.cumsum(areas / power), motion.rate_hz, RATE_HZ)


def skew(wave: FloatArray) -> float:
    """Return the skewness, which shows the polarity: a chest rests longer empty than full."""
    detrended = high_pass(wave, RATE_HZ, 0.05)
    detrended = np.clip(detrended, *np.percentile(detrended, [3, 97]))
    detrended -= detrended.mean()
    return float(np.mean(detrended**3) / (np.mean(detrended**2) ** 1.5 + TINY))


def matched_waveform(paths: FloatArray, ideal: FloatArray) -> FloatArray:
    """Combine the paths to match the velocity of `ideal`, which is NaN where it is unknown.

    Chest, belly and shoulders mix posture changes and breathing in different ratios, so a weighted
    sum can suppress the posture changes.
    """
    speeds, target = np.diff(paths, axis=0), np.diff(ideal)
    speeds, target = speeds[np.isfinite(target)], target[np.isfinite(target)]
    gram = speeds.T @ speeds
    gram += np.diag(_RIDGE * gram.diagonal() + TINY)
    return np.asarray(paths @ np.linalg.solve(gram, speeds.T @ target))
