"""From complex echoes to steps of phase, which need no unwrapping."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dsp.default.filters import TINY, Samples, local_power
from dsp.signals import FloatArray

_FLATTEST_ARC = 50.0  # radius against spread; beyond it an arc is a line
_THICKEST_RING = 0.38  # spread of the radius against the radius; beyond it a ring is a cloud


@dataclass(frozen=True)
class Motion:
    """A body's echoes, (frames, echoes), the strongest first."""

    echoes: Samples  # complex, about the centre of their arcs
    steps: FloatArray  # of phase from the frame before, in rad
    rate_hz: float
    shaken: bool = False  # vibration was taken out of `steps`, and is still in `echoes`


def demodulate(echoes: Samples, rate_hz: float) -> Motion:
    activity = local_power(np.diff(echoes[:, 0], prepend=echoes[0, 0]), rate_hz, 2.0)
    calm = np.minimum(1.0, 3 * np.median(activity) / activity)
    centred = echoes - np.array([arc_centre(echo, calm**2) for echo in echoes.T])
    steps = np.angle(centred[1:] * centred[:-1].conj())
    return Motion(centred, np.vstack([steps[:1], steps]), rate_hz)


def arc_centre(echo: Samples, weights: FloatArray) -> complex:
    """The static part of an echo, by Taubin's circle fit, which does not shrink short arcs."""
    weights = weights / weights.sum()
    mean = complex(weights @ echo)
    spread = np.sqrt(weights @ np.abs(echo - mean) ** 2) + TINY
    points = (echo - mean) / spread
    terms = np.array([(np.abs(points) ** 2 - 1) / 2, points.real, points.imag])
    misfits, shapes = np.linalg.eigh((terms * weights) @ terms.T)
    bend, x, y = shapes[:, 0]
    if misfits[0] > (_THICKEST_RING * bend) ** 2:
        return mean if abs(bend) > 0.7 else mean - spread * complex(x, y) / _at_least(bend, 0.02)
    return complex(mean - spread * complex(x, y) / _at_least(bend, 1 / _FLATTEST_ARC))


def _at_least(value: float, size: float) -> float:
    return float(np.copysign(max(abs(value), size), value))
