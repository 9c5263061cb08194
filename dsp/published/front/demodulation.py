"""From I/Q to motion (Chalmers 2.3.1, Twente 6.1.5)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from dsp.published.base import Samples, Step
from dsp.signals import FloatArray


def _turn(tracks: Samples, change: Samples) -> FloatArray:
    """(I dQ - Q dI) / (I² + Q²)."""
    return np.asarray((tracks.conj() * change).imag / np.maximum(np.abs(tracks) ** 2, 1e-300))


@dataclass(frozen=True)
class Arctangent(Step):
    """The unwrapped angle."""

    gives_phase: ClassVar[bool] = True

    def __call__(self, tracks: Samples) -> FloatArray:
        return np.asarray(np.unwrap(np.angle(tracks), axis=0))


@dataclass(frozen=True)
class Linear(Step):
    """The first principal component of I and Q."""

    gives_phase: ClassVar[bool] = False

    def __call__(self, tracks: Samples) -> FloatArray:
        centred = tracks - tracks.mean(axis=0)
        axis = np.exp(0.5j * np.angle((centred**2).sum(axis=0)))
        # An axis has two senses: take the one in which the phase grows.
        axis *= np.where((axis * tracks.mean(axis=0).conj()).imag < 0, -1, 1)
        return np.asarray((centred * axis.conj()).real)


@dataclass(frozen=True)
class Dacm(Step):
    """Differentiate and cross-multiply: the phase's change per frame, not the phase."""

    gives_phase: ClassVar[bool] = False

    def __call__(self, tracks: Samples) -> FloatArray:
        return _turn(tracks, np.gradient(tracks, axis=0))


@dataclass(frozen=True)
class Edacm(Step):
    """Extended DACM: the cross-multiplied changes, accumulated."""

    gives_phase: ClassVar[bool] = True

    def __call__(self, tracks: Samples) -> FloatArray:
        return np.cumsum(_turn(tracks, np.diff(tracks, axis=0, prepend=tracks[:1])), axis=0)


@dataclass(frozen=True)
class RealPart(Step):
    """For intensities and centroids, which need no demodulation."""

    gives_phase: ClassVar[bool] = False

    def __call__(self, tracks: Samples) -> FloatArray:
        return np.asarray(tracks.real)
