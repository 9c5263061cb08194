"""Steps that reshape the motion or take disturbances out of it, sample by sample."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from dsp.published.base import Motion, Step, setting
from dsp.spans import merged, spans_where

_SIGMA_PER_MAD = 1.4826  # standard deviation over median absolute deviation, for Gaussian noise


@dataclass(frozen=True)
class AverageBins(Step):
    """Makes one track of several (Chalmers 3.3.1)."""

    def __call__(self, motion: Motion) -> Motion:
        return motion.with_values(motion.values.mean(axis=1, keepdims=True))


@dataclass(frozen=True)
class Difference(Step):
    """The change from frame to frame, which favours the heartbeat (Twente 6.1.6)."""

    def __call__(self, motion: Motion) -> Motion:
        changes = np.diff(motion.values, axis=0, prepend=motion.values[:1])
        return replace(motion, values=changes, mm_per_unit=None)


@dataclass(frozen=True)
class CumulativeSum(Step):
    """The sum over slow time, which undoes the slope of a running clutter filter (Delft 7.4)."""

    def __call__(self, motion: Motion) -> Motion:
        return motion.with_values(np.cumsum(motion.values, axis=0))


@dataclass(frozen=True)
class ImpulseRemoval(Step):
    """Replaces the samples that stand out from their neighbours by the median (Twente 7.1.2)."""

    samples: int = setting(5, 3, 1001)
    sigmas: float = setting(3.0, 0.1, 100)

    def __call__(self, motion: Motion) -> Motion:
        values = motion.values
        medians = ndimage.median_filter(values, (self.samples | 1, 1), mode="mirror")
        spread = _SIGMA_PER_MAD * np.median(np.abs(values - np.median(values, axis=0)), axis=0)
        outliers = abs(values - medians) > self.sigmas * spread
        return motion.with_values(np.where(outliers, medians, values))


@dataclass(frozen=True)
class MovementCompensation(Step):
    """Holds the motion still while it is too fast to be breathing (Waterloo, Algorithm 1)."""

    speed_mm_s: float = setting(9.6, 0.01, 10_000)  # 0.48 mm a sample at 20 Hz

    def __call__(self, motion: Motion) -> Motion:
        if motion.mm_per_unit is None:
            return motion.warning("movement_compensation was skipped: it needs phase and a carrier")
        changes = np.diff(motion.values, axis=0, prepend=motion.values[:1])
        fast = np.abs(changes) * motion.mm_per_unit * motion.rate_hz > self.speed_mm_s
        moved = spans_where(fast.mean(axis=1) > 0.5, motion.waveform())
        values = np.cumsum(np.where(fast, 0, changes), axis=0)
        return replace(motion, values=values, invalid=merged([*motion.invalid, *moved]))
