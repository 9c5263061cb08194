"""The shaker table and the breathing phantom: neither does quite what it is told."""

from __future__ import annotations

import numpy as np

from dsp.signals import FloatArray
from rig.life.curves import random_stream
from rig.twin.physics.grid import GRID_HZ
from rig.twin.physics.linear import Modes, Stepper

_SOFTENING = 0.04  # the gain lost at long strokes
_SOFTENING_FROM_M = 0.03
_ASYMMETRY = 0.01  # pushing is stronger than pulling, which makes even harmonics


class TableModel:
    """Three servo axes, each with a frame resonance, behind a delay and leaking into the others."""

    def __init__(self, seed: int) -> None:
        rng = random_stream(seed, "table")
        self._waiting = np.zeros((int(rng.uniform(0.006, 0.012) * GRID_HZ), 3))
        mixing = rng.choice([-1, 1], (3, 3)) * rng.uniform(0.02, 0.06, (3, 3))
        np.fill_diagonal(mixing, rng.uniform(0.92, 1.0, 3))
        self._stepper = Stepper(Modes.stacked([_axis(rng, row) for row in mixing]))

    def step(self, command_m: FloatArray) -> FloatArray:
        """(samples, 9): position, velocity and acceleration, each on x, y and z."""
        queue = np.concatenate([self._waiting, command_m])
        due, self._waiting = queue[: len(command_m)], queue[len(command_m) :]
        reach = np.tanh(due / _SOFTENING_FROM_M)
        by_axis = self._stepper(due * (1 + reach * (_ASYMMETRY - _SOFTENING * reach)))
        return by_axis[:, [0, 3, 6, 1, 4, 7, 2, 5, 8]]


def _axis(rng: np.random.Generator, gains: FloatArray) -> Modes:
    servo, frame = 2 * np.pi * rng.uniform(17, 24), 2 * np.pi * rng.uniform(42, 55)
    a = np.array(
        [
            [0, 1, 0, 0],
            [-(servo**2), -2 * rng.uniform(0.55, 0.75) * servo, 0, 0],
            [0, 0, 0, 1],
            [frame**2, 0, -(frame**2), -2 * rng.uniform(0.2, 0.3) * frame],
        ]
    )
    b = np.outer([0, servo**2, 0, 0], gains)
    return Modes.of(a, b, np.array([[0, 0, 1, 0], [0, 0, 0, 1], a[3]]))


class Phantom:
    """A plate on a small servo: it lags, falls a little short, and has play in its linkage."""

    _PLAY_M = 4e-6

    def __init__(self) -> None:
        omega = 2 * np.pi * 14
        a = np.array([[0, 1], [-(omega**2), -1.5 * omega]])
        b = np.array([[0], [0.985 * omega**2]])
        self._stepper = Stepper(Modes.of(a, b, np.eye(2)))

    def step(self, command_m: FloatArray) -> FloatArray:
        """(samples, 1): how far the plate has moved outwards."""
        motion = self._stepper(command_m[:, None])
        return motion[:, :1] - self._PLAY_M * np.tanh(motion[:, 1:] / 2e-4)
