"""Which range bins hold the chest (Chalmers 3.3.1, Waterloo 3.2.5, Delft 6.4 and 7.3)."""

from dataclasses import dataclass

import numpy as np

from dsp.published.base import Profiles, Step, Tracks, setting
from dsp.published.rates.fusion import mean_without_outliers
from dsp.signals import IntArray


def _strongest_per_frame(profiles: Profiles, moving: bool) -> IntArray:
    values = profiles.values - profiles.values.mean(axis=0) if moving else profiles.values
    return np.asarray(np.abs(values).argmax(axis=1))


def _most_power(profiles: Profiles) -> int:
    return int(np.argmax((np.abs(profiles.values) ** 2).sum(axis=0)))


@dataclass(frozen=True)
class Vote(Step):
    """The bin that is most often the strongest, and a neighbour that often is too."""

    neighbour_share: float = setting(0.2, 0, 1)
    moving: bool = True  # vote on the echo less its mean, so that the cabin does not win

    def __call__(self, profiles: Profiles) -> Tracks:
        frames, bins = profiles.values.shape
        shares = np.bincount(_strongest_per_frame(profiles, self.moving), minlength=bins) / frames
        winner = int(shares.argmax())
        beside = [index for index in (winner - 1, winner + 1) if 0 <= index < bins]
        second = sorted(beside, key=lambda index: shares[index])[-1:]
        kept = [winner, *(index for index in second if shares[index] >= self.neighbour_share)]
        return Tracks(profiles.values[:, kept], winner)


@dataclass(frozen=True)
class MultiBin(Step):
    """The mean of each frame's strongest moving bin, outliers removed, and the bins around it."""

    before: int = setting(1, 0, 16)
    after: int = setting(2, 0, 16)

    def __call__(self, profiles: Profiles) -> Tracks:
        strongest = _strongest_per_frame(profiles, moving=True).astype(np.float64)
        main = round(mean_without_outliers(strongest))
        return Tracks(profiles.values[:, max(0, main - self.before) : main + self.after + 1], main)


@dataclass(frozen=True)
class SumAll(Step):
    """The sum of all bins."""

    def __call__(self, profiles: Profiles) -> Tracks:
        return Tracks(profiles.values.sum(axis=1, keepdims=True), _most_power(profiles))


@dataclass(frozen=True)
class MostPower(Step):
    """The bin with the most power."""

    def __call__(self, profiles: Profiles) -> Tracks:
        best = _most_power(profiles)
        return Tracks(profiles.values[:, [best]], best)


@dataclass(frozen=True)
class HighestPeak(Step):
    """The bin with the largest single sample."""

    def __call__(self, profiles: Profiles) -> Tracks:
        best = int(np.abs(profiles.values).max(axis=0).argmax())
        return Tracks(profiles.values[:, [best]], best)


@dataclass(frozen=True)
class SumStrong(Step):
    """The sum of the bins whose peak reaches a share of the highest."""

    share: float = setting(0.25, 0, 1)

    def __call__(self, profiles: Profiles) -> Tracks:
        peaks = np.abs(profiles.values).max(axis=0)
        strong = profiles.values[:, peaks >= self.share * peaks.max()]
        return Tracks(strong.sum(axis=1, keepdims=True), int(peaks.argmax()))


@dataclass(frozen=True)
class Centroid(Step):
    """The centre of each frame's magnitude, in bins. It needs no clutter filter."""

    def __call__(self, profiles: Profiles) -> Tracks:
        weights = np.abs(profiles.values)
        centres = weights @ np.arange(weights.shape[1]) / np.maximum(weights.sum(axis=1), 1e-300)
        return Tracks(centres[:, None].astype(np.complex128), round(float(centres.mean())))
