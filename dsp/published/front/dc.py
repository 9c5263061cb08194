"""Moves the arc that the chest draws in the I/Q plane onto the origin (Twente 6.1.4)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dsp.published.base import Samples, Step, setting

_FIT_POINTS = 4096


def _recentred(tracks: Samples, find_centre: Callable[[Samples], complex]) -> Samples:
    """`find_centre` gets each track with zero mean and unit spread."""
    centred = tracks - tracks.mean(axis=0)
    for track in centred.T:
        if spread := float(track.std()):
            track -= spread * find_centre(track[:: len(track) // _FIT_POINTS + 1] / spread)
    return np.asarray(centred)


def _algebraic_centre(points: Samples) -> complex:
    """Minimises the sum of (|p - c|² - r²)², which is linear in c and r² - |c|²."""
    design = np.column_stack([2 * points.real, 2 * points.imag, np.ones(len(points))])
    solution = np.linalg.lstsq(design, np.abs(points) ** 2)[0]
    return complex(solution[0], solution[1])


@dataclass(frozen=True)
class Nlls(Step):
    """Least squares on squared distances from the circle."""

    def __call__(self, tracks: Samples) -> Samples:
        return _recentred(tracks, _algebraic_centre)


@dataclass(frozen=True)
class GradientDescent(Step):
    """Least squares on distances from the circle, which is less biased on a short arc."""

    iterations: int = setting(500, 1, 100_000)

    def __call__(self, tracks: Samples) -> Samples:
        return _recentred(tracks, self._centre)

    def _centre(self, points: Samples) -> complex:
        def cost(centre: complex) -> float:  # the best radius is the mean distance
            return float(np.abs(points - centre).var())

        centre, stride = _algebraic_centre(points), 1.0
        for _ in range(self.iterations):
            distances = np.maximum(np.abs(points - centre), 1e-12)
            slope = complex(
                2 * np.mean((distances - distances.mean()) * (centre - points) / distances)
            )
            if abs(slope) < 1e-9:
                break
            stride *= 2
            while stride > 1e-9 and cost(centre - stride * slope) >= distances.var():
                stride /= 2
            if stride <= 1e-9:
                break
            centre -= stride * slope
        return centre
