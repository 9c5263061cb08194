"""One rate from those of several range bins (Waterloo 3.2.5)."""

from dataclasses import dataclass

import numpy as np

from dsp.published.base import Step, setting
from dsp.signals import BoolArray, FloatArray


def inliers(values: FloatArray, sigmas: float = 1.0) -> BoolArray:
    """Mark the values within `sigmas` standard deviations of the mean, or else the nearest."""
    distances = np.abs(values - values.mean())
    return np.asarray(distances <= max(sigmas * values.std(), distances.min()) * (1 + 1e-9))


def mean_without_outliers(values: FloatArray, sigmas: float = 1.0) -> float:
    """The mean of the values within `sigmas` standard deviations of the mean of all."""
    return float(values[inliers(values, sigmas)].mean())


@dataclass(frozen=True)
class OutlierRemoval(Step):
    """The mean of the rates that agree."""

    sigmas: float = setting(1.0, 0.1, 100)

    def __call__(self, rates_bpm: FloatArray) -> float:
        return mean_without_outliers(rates_bpm, self.sigmas)


@dataclass(frozen=True)
class Median(Step):
    """The middle rate."""

    def __call__(self, rates_bpm: FloatArray) -> float:
        return float(np.median(rates_bpm))
