"""Steps on whole range profiles: clutter filters and presence (Delft 6.1-6.3)."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

from dsp.published.base import Profiles, Samples, Step, UnsuitableInput, setting

_DELFT_RATE_HZ = 17.0  # the frame rate at which the published weights hold


@dataclass(frozen=True)
class RangeGate(Step):
    """Keeps the bins between two ranges."""

    from_m: float = setting(0.0, 0, 100)
    to_m: float = setting(100.0, 0, 100)

    def __call__(self, profiles: Profiles) -> Profiles:
        if profiles.ranges_m is None:
            raise UnsuitableInput("range_gate needs the length of a range bin")
        kept = (profiles.ranges_m >= self.from_m) & (profiles.ranges_m <= self.to_m)
        if not kept.any():
            raise UnsuitableInput(f"no range bin lies from {self.from_m:g} to {self.to_m:g} m")
        return Profiles(profiles.values[:, kept], profiles.rate_hz, profiles.ranges_m[kept])


@dataclass(frozen=True)
class Intensity(Step):
    """Drops the phase and keeps the power."""

    def __call__(self, profiles: Profiles) -> Profiles:
        return replace(profiles, values=profiles.values * profiles.values.conj())


@dataclass(frozen=True)
class AverageMti(Step):
    """Subtracts each bin's mean."""

    def __call__(self, profiles: Profiles) -> Profiles:
        return replace(profiles, values=profiles.values - profiles.values.mean(axis=0))


def _running_clutter(profiles: Profiles, weight: float) -> Samples:
    """An exponential average that starts at the first frame, with a fixed time constant."""
    kept = (1 - weight) ** (_DELFT_RATE_HZ / profiles.rate_hz)
    start = kept * profiles.values[:1]
    return np.asarray(signal.lfilter([1 - kept], [1, -kept], profiles.values, axis=0, zi=start)[0])


@dataclass(frozen=True)
class AdaptiveMti(Step):
    """Subtracts a slow running average that includes the present frame."""

    weight: float = setting(0.05, 0.0001, 0.99)

    def __call__(self, profiles: Profiles) -> Profiles:
        return replace(profiles, values=profiles.values - _running_clutter(profiles, self.weight))


@dataclass(frozen=True)
class ExponentialMti(Step):
    """Subtracts a fast running average of the frames before the present one."""

    weight: float = setting(0.3, 0.0001, 1)

    def __call__(self, profiles: Profiles) -> Profiles:
        clutter = _running_clutter(profiles, self.weight)
        return replace(profiles, values=profiles.values - np.r_[clutter[:1], clutter[:-1]])


@dataclass(frozen=True)
class RangeThreshold(Step):
    """Somebody is there if a bin's mean magnitude passes the threshold for its range."""

    ranges_m: tuple[float, ...] = (1, 2, 3, 4, 5)
    thresholds: tuple[float, ...] = (3.4e-3, 9.5e-4, 3.05e-4, 1.85e-4, 1.15e-4)

    def __post_init__(self) -> None:
        if len(self.ranges_m) != len(self.thresholds) or min(self.thresholds, default=0) <= 0:
            raise ValueError("give one positive threshold for each of ranges_m")
        if np.any(np.diff(self.ranges_m) <= 0):
            raise ValueError("ranges_m must rise")

    def __call__(self, profiles: Profiles) -> bool:
        if profiles.ranges_m is None:
            raise UnsuitableInput("range_threshold needs the length of a range bin")
        needed = np.exp(np.interp(profiles.ranges_m, self.ranges_m, np.log(self.thresholds)))
        return bool(np.any(np.abs(profiles.values).mean(axis=0) > needed))
