"""Whether what moves is alive."""

from __future__ import annotations

import numpy as np

from dsp.default.breath.breaths import Breaths
from dsp.default.front.motion import ChestMotion
from dsp.default.front.target import Target
from dsp.filters import high_pass, low_pass

# An echo that rises and falls like breathing needs to be only this strong ...
MIN_CONTRAST = 4.0
_MIN_DEPTH = 3e-4
_MIN_TRAVEL_RAD = 0.015
_RHYTHMIC = 0.28
# ... and any other this strong, since drift, curtains and far corridors also stir an echo.
_PLAIN_CONTRAST = 50.0
_PLAIN_DEPTH = 5e-3
_PLAIN_TRAVEL_RAD = 0.04
# Bags, bottles and car bodies swing above this. A body also moves below it, even one that
# breathes faster, because no two of its breaths are alike.
_SLOW_BELOW_HZ = 0.4
_MIN_SLOW_SHARE = 0.05  # of the rms of all motion


def is_alive(target: Target, motion: ChestMotion, breaths: Breaths) -> bool:
    rate_hz = motion.rate_hz
    phase = high_pass(np.cumsum(motion.steps[:, motion.strongest]), rate_hz, 0.08)
    travel, slow = (_size(low_pass(phase, rate_hz, hz, 6)) for hz in (1.2, _SLOW_BELOW_HZ))
    if slow < _MIN_SLOW_SHARE * _size(phase):
        return False
    if breaths.unevenness < _RHYTHMIC:
        return target.depth > _MIN_DEPTH and travel > _MIN_TRAVEL_RAD
    plain = target.contrast > _PLAIN_CONTRAST and target.depth > _PLAIN_DEPTH
    return plain and travel > _PLAIN_TRAVEL_RAD


def _size(values: np.ndarray) -> float:
    """About the rms, but blind to the filters' ends and to a single knock."""
    return float(np.percentile(np.abs(values), 68))
