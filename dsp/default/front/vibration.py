"""Takes out of the radar's phase whatever three IMU axes predict, with no model of the seat."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import linalg

from dsp.default.front.motion import ChestMotion
from dsp.filters import TINY, high_pass, local_power, low_pass
from dsp.signals import BoolArray, FloatArray, Span, Waveform

_STILL_M_S2 = 0.015  # rms; below this an IMU shows its own noise
_MIN_HZ = 0.25  # below it an accelerometer shows tilt and drift
_FIT_ABOVE_HZ = 0.7  # keeps the breathing out of the fit
# The path is a sum of delays. Fast modes die soon, so the late ones can be coarse and smooth.
# The early ones allow for an IMU whose stamps are late.
_FINE_DELAYS_S = np.arange(-0.04, 0.161, 0.01)
_COARSE_DELAYS_S = np.arange(-0.2, 0.81, 0.04)
_COARSE_BELOW_HZ = 11.0
_RIDGE = 1e-5
_MIN_EXPLAINED = 0.1  # of the phase's power, beyond what a fit to noise explains
_ITERATIONS = 3


def cancel_vibration(motion: ChestMotion, start_s: float, imu: Waveform) -> ChestMotion:
    """Subtract the part of the phase that a filter fitted to the IMU predicts.

    Args:
        motion: The demodulated echoes.
        start_s: Time of the first frame on the IMU's clock.
        imu: Acceleration in m/s².

    Returns:
        The corrected motion, or `motion` itself if the IMU explains too little.
    """
    times_s = start_s + np.arange(len(motion.steps)) / motion.rate_hz
    imu = imu.crop(Span(times_s[0] - 2, times_s[-1] + 2))
    if imu.span.duration_s < 4:
        return motion
    delayed, known = _delayed(imu, times_s)
    if delayed is None or known.sum() < 2 * delayed.shape[1]:
        return motion
    inputs = high_pass(delayed, motion.rate_hz, _FIT_ABOVE_HZ)
    steps, weights = motion.steps, known / np.sqrt(_error_variance(motion.steps, motion.rate_hz))
    for _ in range(_ITERATIONS):
        target = high_pass(steps, motion.rate_hz, _FIT_ABOVE_HZ)
        path = _fit(inputs, target, weights)
        predicted = delayed @ path
        # A jolt may turn the phase by more than half a circle in a frame; the prediction tells.
        steps = predicted + (motion.steps - predicted + np.pi) % (2 * np.pi) - np.pi
        residual = target - inputs @ path
        weights = known / np.sqrt(_error_variance(residual, motion.rate_hz))
    before, after = (weights**2 @ values**2 for values in (target, residual))
    explained = 1 - after / (before + TINY) / (1 - delayed.shape[1] / known.sum())
    if explained.max() < _MIN_EXPLAINED:
        return motion
    return replace(motion, steps=steps - predicted, vibration_cancelled=True)


def _delayed(imu: Waveform, times_s: FloatArray) -> tuple[FloatArray | None, BoolArray]:
    """(frames, delays x axes), or None on a still table; and the frames that the IMU covers."""
    values = imu.values.reshape(len(imu), -1)
    good = np.isfinite(values).all(axis=1)
    known = np.interp(times_s, imu.times_s, good, left=0, right=0) > 0.99
    if good.sum() < 2:
        return None, known
    values = np.column_stack([np.interp(imu.times_s, imu.times_s[good], v[good]) for v in values.T])
    fine = high_pass(values, imu.rate_hz, _MIN_HZ)
    if fine.std(axis=0).max() < _STILL_M_S2:
        return None, known
    coarse = low_pass(fine, imu.rate_hz, _COARSE_BELOW_HZ, 4)
    columns = [
        np.interp(times_s - delays_s[:, None], imu.times_s, axis, left=0, right=0)
        for axes, delays_s in ((fine - coarse, _FINE_DELAYS_S), (coarse, _COARSE_DELAYS_S))
        for axis in axes.T
    ]
    return np.vstack(columns).T, known


def _error_variance(errors: FloatArray, rate_hz: float) -> FloatArray:
    """By frame: the power of the errors nearby, which is large while the occupant moves."""
    power = local_power(errors[:, :2], rate_hz, 0.5).sum(axis=1)
    return np.asarray(1 + power / np.median(power))


def _fit(inputs: FloatArray, target: FloatArray, weights: FloatArray) -> FloatArray:
    weighted = inputs * weights[:, None]
    gram = weighted.T @ weighted
    gram[np.diag_indices_from(gram)] += _RIDGE * gram.diagonal().mean() + TINY
    moments = weighted.T @ (target * weights[:, None])
    return np.asarray(linalg.cho_solve(linalg.cho_factor(gram), moments))
