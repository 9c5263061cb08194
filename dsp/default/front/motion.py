"""From complex echoes to steps of phase, which need no unwrapping."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dsp.default.front.focus import scatterers
from dsp.default.front.target import Target
from dsp.filters import TINY, Samples, high_pass, local_power
from dsp.signals import FloatArray

_ROUGH_HZ = 2.0
_MAX_ARC_RADIUS = 50.0  # radius against spread; beyond it an arc is a line
_CLOSED_RING = 0.7  # spread against radius
_MAX_SPREAD = 0.38  # spread of the radius against the radius; beyond it a ring is a cloud
# An AC-coupled echo fills a disc about the ADC's offset. No arc fits it, and noise is not why.
_MAX_ARC_RESIDUAL = 0.25  # of the moving power; a line through a disc leaves 0.5
_MAX_RESIDUAL_TO_NOISE = 10.0
_MEDIAN_CURVATURE = 6 * np.log(2)  # squared second difference of complex noise of unit power


@dataclass(frozen=True)
class ChestMotion:
    """A body's echoes, (frames, echoes), the cleanest first."""

    echoes: Samples  # complex, about the centre of their arcs
    steps: FloatArray  # of phase from the frame before, in rad
    rate_hz: float
    strongest: int  # the column with the least noise; any before it are single scatterers
    clutter: Samples | complex = 0j  # what centring took from each echo from `strongest` on

    @cached_property
    def roughness(self) -> FloatArray:
        """(frames, echoes): the power of motion faster than breathing, against its median."""
        power = local_power(high_pass(self.steps, self.rate_hz, _ROUGH_HZ), self.rate_hz, 1.0)
        return np.asarray(power / np.median(power, axis=0))


def demodulate(target: Target, rate_hz: float) -> ChestMotion:
    """Centre each of the target's echoes on its arc, and take the phase step of each frame."""
    echoes = target.echoes
    activity = local_power(np.diff(echoes[:, 0], prepend=echoes[0, 0]), rate_hz, 2.0)
    stillness = np.minimum(1.0, 3 * np.median(activity) / activity)
    centres = np.array([arc_centre(echo, stillness**2) for echo in echoes.T])
    centred = echoes - centres
    single = scatterers(target.cells, centred[:, 0], stillness**2)[: echoes.shape[1]]
    centred = np.column_stack([*single, centred])[:, : echoes.shape[1] + 1]
    steps = np.angle(centred[1:] * centred[:-1].conj())
    clutter = centres[: centred.shape[1] - len(single)]
    return ChestMotion(centred, np.vstack([steps[:1], steps]), rate_hz, len(single), clutter)


def arc_centre(echo: Samples, weights: FloatArray) -> complex:
    """The static part of an echo, by Taubin's circle fit, which does not shrink short arcs."""
    weights = weights / weights.sum()
    mean = complex(weights @ echo)
    spread = np.sqrt(weights @ np.abs(echo - mean) ** 2) + TINY
    points = (echo - mean) / spread
    terms = np.array([(np.abs(points) ** 2 - 1) / 2, points.real, points.imag])
    residuals, shapes = np.linalg.eigh((terms * weights) @ terms.T)
    curvature, x, y = shapes[:, 0]
    noise = np.median(np.abs(np.diff(points, 2)) ** 2) / _MEDIAN_CURVATURE
    is_thick_ring = abs(curvature) > _CLOSED_RING and residuals[0] > (_MAX_SPREAD * curvature) ** 2
    is_filled = residuals[0] > max(_MAX_ARC_RESIDUAL, _MAX_RESIDUAL_TO_NOISE * noise)
    if is_thick_ring or is_filled:
        return mean
    curvature = np.copysign(max(abs(curvature), 1 / _MAX_ARC_RADIUS), curvature)
    return complex(mean - spread * complex(x, y) / curvature)
