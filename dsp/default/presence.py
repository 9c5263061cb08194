"""Decides whether a moving target is alive."""

from __future__ import annotations

import numpy as np
from scipy import special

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
# A chest that outruns the frames reads as noise, but its direction still has the breath's rhythm.
_MIN_FAST_DEPTH = 0.2
_RHYTHM_LAGS_S, _DEEP_BREATHING_HZ = (0.4, 10.0), (0.08, 0.6)
_FALSE_RHYTHM_CHANCE = 1e-8
# A restless chest has no such rhythm, but it outruns the frames only in spells. The limits lie
# just outside heart-fmcw at 5 frames/s: python -m benchmarks.accuracy_default_chain frames
_MIN_COHERENCE = 0.3  # mean cosine of the phase's steps; noise has none
_MAX_RADIAL_SHARE = 0.38  # of the steps' power; noise on a drifting echo has a half
_MIN_SPELL_SIGMAS = 3.0
_SPELL_LAGS = (2, 3, 4)  # in frames; neighbouring steps share a frame, and so its noise


def moves_in_spells(target: Target) -> bool:
    """Return whether the echo turns slowly in some spells and fast in others.

    The fast spells are measured as noise, so its contrast is too low. But noise is never slow, and
    on a drifting echo it is equally fast all the time and in every direction.
    """
    if target.depth <= _MIN_FAST_DEPTH:
        return False
    echo = target.echoes[:, 0] - target.echoes[:, 0].mean()
    coherence = np.cos(np.angle(echo[1:] * echo[:-1].conj())).mean()
    steps = np.abs(np.diff(echo))
    turns = np.sum(np.diff(np.abs(echo)) ** 2) < _MAX_RADIAL_SHARE * np.sum(steps**2)
    ranks = steps.argsort().argsort() - (len(steps) - 1) / 2
    covariance = sum(ranks[lag:] @ ranks[:-lag] for lag in _SPELL_LAGS)
    by_chance = (ranks @ ranks) * np.sqrt(len(_SPELL_LAGS) / len(ranks))
    has_spells = covariance > _MIN_SPELL_SIGMAS * by_chance
    return bool(coherence > _MIN_COHERENCE and turns and has_spells)


def stands_out(target: Target, rate_hz: float) -> bool:
    """Return whether the target's motion can be told from the receiver's noise."""
    if target.contrast >= MIN_CONTRAST:
        return True
    return target.depth > _MIN_FAST_DEPTH and _turns_with_breathing(target, rate_hz)


def is_alive(target: Target, motion: ChestMotion, breaths: Breaths, in_spells: bool) -> bool:
    """Return whether the target moves slowly and strongly enough to be a breathing body.

    `in_spells` is the result of `moves_in_spells`, and stands in for a clear contrast.
    """
    rate_hz = motion.rate_hz
    steps = motion.steps[:, motion.strongest]
    # A slip of the phase is a lasting step, so it only ever adds slow motion. Either reading of
    # the steps may slip, and the one with less slow motion is the truer.
    if any(_only_swings(reading, rate_hz) for reading in (steps, _without_aliasing(steps))):
        return False
    travel = _robust_rms(low_pass(_phase(steps, rate_hz), rate_hz, _MAX_BREATHING_HZ, 6))
    is_regular = breaths.irregularity < _MAX_IRREGULARITY
    # Where a static echo hides the arc's centre, the travel reads too short; the contrast does not.
    is_strong = travel > _MIN_TRAVEL_RAD or target.contrast > _CLEAR_CONTRAST
    if is_regular and target.depth > _MIN_DEPTH and is_strong:
        return True
    clear_signs = (
        target.contrast > _CLEAR_CONTRAST or in_spells,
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


def _turns_with_breathing(target: Target, rate_hz: float) -> bool:
    """Return whether the echo turns to and fro at a breathing rate, by the Box-Pierce test."""
    cells = target.cells - target.cells.mean(axis=0)
    ranks = (cells[1:] * cells[:-1].conj()).imag.sum(axis=1).argsort().argsort()
    count = len(ranks)
    power = np.abs(np.fft.rfft(ranks - ranks.mean(), 2 * count)) ** 2
    first, last = (round(lag_s * rate_hz) for lag_s in _RHYTHM_LAGS_S)
    covariance = np.fft.irfft(power)[: min(last, count // 2)]
    correlation = covariance[max(first, 2) :] / covariance[0]
    chance = special.chdtrc(len(correlation), count * (correlation**2).sum())
    rhythm_hz = power.argmax() * rate_hz / (2 * count)
    slowest_hz, fastest_hz = _DEEP_BREATHING_HZ
    return bool(chance < _FALSE_RHYTHM_CHANCE and slowest_hz < rhythm_hz < fastest_hz)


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
