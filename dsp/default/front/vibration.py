"""Takes out of the radar's I/Q whatever three IMU axes predict, with no model of the seat."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from dsp.default.front.motion import ChestMotion, arc_centre, demodulate
from dsp.default.front.target import Target
from dsp.filters import TINY, Samples, high_pass, local_power, low_pass, smoothed
from dsp.signals import BoolArray, FloatArray, RadarSignal, Span, Waveform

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
_ITERATIONS, _CLUTTER_ITERATIONS = 2, 2
_MIN_IMU_S = 4.0
_FADED_POWER = 1.0  # of the usual; a frame this strong counts half
_DRIFT_BELOW_HZ = 0.15
_CLUTTER_ABOVE_HZ = 2.0  # where the seat moves more than the chest does
_GAIN_S = 3.0
_GAIN_RIDGE = 2.0  # the gain is followed only where the vibration outweighs what is left


@dataclass(frozen=True)
class Shaking:
    """The IMU's acceleration at the radar's frames, ready to predict steps of phase."""

    delayed: FloatArray  # (frames, delays x axes)
    in_band: FloatArray  # the same, above breathing
    known: BoolArray  # the frames that the IMU covers
    rate_hz: float

    def fit(self, steps: FloatArray, power: FloatArray) -> tuple[FloatArray, float]:
        """Fit a filter from the IMU to each column of `steps`.

        Args:
            steps: Of phase, (frames, echoes).
            power: Of the echo at each frame, against its usual. A faded echo's phase counts little.

        Returns:
            The predicted steps, and the share of power explained beyond what a fit to noise would.
        """
        unwrapped = steps
        weights = self._weights(high_pass(steps, self.rate_hz, _FIT_ABOVE_HZ), power)
        for _ in range(_ITERATIONS):
            target = high_pass(unwrapped, self.rate_hz, _FIT_ABOVE_HZ)
            path = _least_squares(self.in_band, target, weights)
            predicted = self.delayed @ path
            # A jolt may turn the phase by over half a circle in a frame; the prediction tells.
            unwrapped = predicted + (steps - predicted + np.pi) % (2 * np.pi) - np.pi
            residual = target - self.in_band @ path
            weights = self._weights(residual, power)
        before, after = (weights**2 @ values**2 for values in (target, residual))
        explained = 1 - after / (before + TINY) / (1 - self.delayed.shape[1] / self.known.sum())
        return predicted, float(explained.max())

    def _weights(self, errors: FloatArray, power: FloatArray) -> FloatArray:
        """Weight each frame by the errors nearby, which are large while the occupant moves."""
        size = np.sqrt(power / (power + _FADED_POWER))
        variance = local_power(errors[:, :2] * size[:, None], self.rate_hz, 0.5).sum(axis=1)
        return np.asarray(self.known * size / np.sqrt(variance + np.median(variance)))


def shaking_at(imu: Waveform, radar: RadarSignal) -> Shaking | None:
    """Sample the IMU at the radar's frames; None if the table is still or the IMU too short."""
    imu = imu.crop(Span(radar.span.start_s - 2, radar.span.end_s + 2))
    if imu.span.duration_s < _MIN_IMU_S:
        return None
    rate_hz = radar.frame_rate_hz
    delayed, known = _delayed(imu, radar.start_s + np.arange(len(radar)) / rate_hz)
    if delayed is None or known.sum() < 2 * delayed.shape[1]:
        return None
    return Shaking(delayed, high_pass(delayed, rate_hz, _FIT_ABOVE_HZ), known, rate_hz)


def cancel_vibration(target: Target, shaking: Shaking) -> ChestMotion | None:
    """Demodulate the target with the vibration turned back out of its I/Q.

    The motion common to the whole body goes first, so that arcs and scatterers are found as on a
    still table. What each echo has beyond it goes afterwards.

    Returns:
        The body's own motion, or None if the IMU explains too little.
    """
    rate_hz = shaking.rate_hz
    frames = np.ones(len(target.echoes))
    moving = target.echoes - np.array([arc_centre(echo, frames) for echo in target.echoes.T])
    for _ in range(_CLUTTER_ITERATIONS):
        turns = (moving[1:] * moving[:-1].conj()).sum(axis=1, keepdims=True)
        turns = np.vstack([turns[:1], turns])
        predicted, explained = shaking.fit(np.angle(turns), _relative(np.abs(turns[:, 0])))
        if explained < _MIN_EXPLAINED:
            return None
        rotation = _rotation(predicted, rate_hz)
        moving = _without_clutter(target.echoes, rotation, rate_hz)
    cells = _without_clutter(target.cells, rotation, rate_hz) * rotation
    steadied = replace(target, echoes=moving * rotation, cells=cells.astype(np.complex64))
    motion = demodulate(steadied, rate_hz)

    power = _relative(np.abs(motion.echoes[:, 0]) ** 2)
    own, _ = shaking.fit(motion.steps, power)
    own += predicted * _gain_drift(motion.steps - own, predicted, power, rate_hz)
    echoes = motion.echoes * _rotation(own, rate_hz)
    steps = (motion.steps - own + np.pi) % (2 * np.pi) - np.pi
    return replace(motion, echoes=echoes, steps=steps)


def _relative(power: FloatArray) -> FloatArray:
    return np.asarray(power / (np.median(power) + TINY))


def _rotation(steps: FloatArray, rate_hz: float) -> Samples:
    """Return the phasors that undo these steps of phase, but for their drift."""
    return np.exp(-1j * high_pass(np.cumsum(steps, axis=0), rate_hz, _DRIFT_BELOW_HZ))


def _without_clutter(echoes: Samples, rotation: Samples, rate_hz: float) -> Samples:
    """Subtract the part of each echo that does not shake, which `rotation` would set in motion."""
    shaken = high_pass(rotation, rate_hz, _CLUTTER_ABOVE_HZ)
    left = high_pass(echoes * rotation, rate_hz, _CLUTTER_ABOVE_HZ)
    errors = local_power(left, rate_hz, 0.5).sum(axis=1, keepdims=True)
    weighted = shaken.conj() / (errors + np.median(errors))
    return np.asarray(echoes - (weighted.T @ left) / (weighted.T @ shaken + TINY))


def _gain_drift(
    left: FloatArray, predicted: FloatArray, power: FloatArray, rate_hz: float
) -> FloatArray:
    """Estimate the share by which posture and muscle tone change the response at each frame."""
    left, predicted = (
        high_pass(values, rate_hz, _CLUTTER_ABOVE_HZ) for values in (left, predicted)
    )
    weights = (power / (power + _FADED_POWER))[:, None]
    errors = local_power(left * np.sqrt(weights), rate_hz, 0.5)
    weights = weights / (errors + np.median(errors, axis=0))
    agreement = smoothed(weights * left * predicted, rate_hz, _GAIN_S)
    strength = smoothed(weights * predicted**2, rate_hz, _GAIN_S)
    return np.asarray(agreement / (strength + _GAIN_RIDGE))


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


def _least_squares(inputs: FloatArray, target: FloatArray, weights: FloatArray) -> FloatArray:
    weighted = inputs * weights[:, None]
    gram = weighted.T @ weighted
    gram[np.diag_indices_from(gram)] += _RIDGE * gram.diagonal().mean() + TINY
    moments = weighted.T @ (target * weights[:, None])
    return np.asarray(linalg.cho_solve(linalg.cho_factor(gram), moments))
