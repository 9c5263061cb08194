"""Decides whether a moving target is alive."""

from __future__ import annotations

import numpy as np

from dsp.default.breath.breaths import Breaths
from dsp.default.front.motion import ChestMotion
from dsp.default.front.target import Target, moving_power
from dsp.filters import high_pass, low_pass
from dsp.signals import FloatArray

# An echo that rises and falls like breathing needs to be only this strong ...
MIN_CONTRAST = 4.0
_MIN_DEPTH = 3e-4
_MIN_TRAVEL_RAD = 0.015
_MAX_IRREGULARITY = 0.28
# ... and any other must move this far, since drift, curtains and far corridors also modulate one.
_MIN_IRREGULAR_TRAVEL_RAD = 0.04
# It must also pass two of these three. A body can fail any one: fast motion lowers the contrast, an
# ADC's offset lowers the depth, and a shallow breath or a low carrier shortens the travel.
_CLEAR_CONTRAST = 50.0
_CLEAR_DEPTH = 5e-3
_CLEAR_TRAVEL_RAD = 0.5
# Bags, bottles and car bodies swing above this. A body also moves below it, even one that
# breathes faster, because no two of its breaths are alike.
_SLOW_BELOW_HZ = 0.4
_MIN_SLOW_SHARE = 0.05  # of the rms of all motion
_DRIFT_BELOW_HZ, _MAX_BREATHING_HZ = 0.08, 1.2


def is_alive(target: Target, motion: ChestMotion, breaths: Breaths) -> bool:
    """Return whether the target moves slowly and strongly enough to be a breathing body."""
    rate_hz = motion.rate_hz
    steps = motion.steps[:, motion.strongest]
    # A slip of the phase is a lasting step, so it only ever adds slow motion. Either reading of
    # the steps may slip, and the one with less slow motion is the truer.
    if any(_only_swings(reading, rate_hz) for reading in (steps, _without_aliasing(steps))):
        return False
    travel = _robust_rms(low_pass(_phase(steps, rate_hz), rate_hz, _MAX_BREATHING_HZ, 6))
    is_regular = breaths.irregularity < _MAX_IRREGULARITY
    if is_regular and target.depth > _MIN_DEPTH and travel > _MIN_TRAVEL_RAD:
        return True
    clear_signs = (
        target.contrast > _CLEAR_CONTRAST,
        target.depth > _CLEAR_DEPTH,
        travel > _CLEAR_TRAVEL_RAD,
    )
    return travel > _MIN_IRREGULAR_TRAVEL_RAD and sum(clear_signs) >= 2


def outlasts_cancelling(target: Target, steadied: ChestMotion) -> bool:
    """Return whether the target still moves above the noise once the vibration is out of it.

    Shaken trim leaves only noise. Its phase wanders at random, and would pass for a long travel.
    """
    before = moving_power(target.echoes[:, 0], steadied.rate_hz)
    after = moving_power(steadied.echoes[:, steadied.strongest], steadied.rate_hz)
    return target.contrast * after >= MIN_CONTRAST * before


def _only_swings(steps: FloatArray, rate_hz: float) -> bool:
    phase = _phase(steps, rate_hz)
    slow = low_pass(phase, rate_hz, _SLOW_BELOW_HZ, 6)
    return _robust_rms(slow) < _MIN_SLOW_SHARE * _robust_rms(phase)


def _without_aliasing(steps: FloatArray) -> FloatArray:
    """Restore steps of over half a turn, taking the speed to change little between frames."""
    unwrapped = np.unwrap(steps)
    return np.asarray(unwrapped - 2 * np.pi * np.round(unwrapped.mean() / (2 * np.pi)))


def _phase(steps: FloatArray, rate_hz: float) -> FloatArray:
    return high_pass(np.cumsum(steps), rate_hz, _DRIFT_BELOW_HZ)


def _robust_rms(values: FloatArray) -> float:
    """Estimate the rms from a percentile, which ignores edge effects and single knocks."""
    return float(np.percentile(np.abs(values), 68))
