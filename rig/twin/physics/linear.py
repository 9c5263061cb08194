"""Linear mechanics, stepped a block of samples at a time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsp.signals import FloatArray
from rig.twin.physics.grid import GRID_HZ

_BLOCK = 256  # short enough that the fastest pole's decay over a block stays within a float


@dataclass(frozen=True)
class Modes:
    """A system as independent complex poles: z' = pole z + inputs @ into; y = Re(z @ out)."""

    poles: np.ndarray  # (modes,) in 1/s
    into: np.ndarray  # (inputs, modes)
    out: np.ndarray  # (modes, outputs)

    @classmethod
    def of(cls, a: FloatArray, b: FloatArray, c: FloatArray) -> Modes:
        """From x' = a x + b u, y = c x. The poles must be distinct."""
        poles, vectors = np.linalg.eig(a)
        kept = poles.imag >= 0  # a pole stands in for its conjugate too
        out = (c @ vectors) * np.where(poles.imag > 0, 2, 1)
        return cls(poles[kept], np.linalg.solve(vectors, b)[kept].T, out[:, kept].T)

    @classmethod
    def stacked(cls, parts: Sequence[Modes]) -> Modes:
        """Systems that share their inputs, with their outputs side by side."""
        out = np.zeros(np.sum([part.out.shape for part in parts], axis=0), dtype=complex)
        row = column = 0
        for part in parts:
            rows, columns = part.out.shape
            out[row : row + rows, column : column + columns] = part.out
            row, column = row + rows, column + columns
        poles = np.concatenate([part.poles for part in parts])
        return cls(poles, np.hstack([part.into for part in parts]), out)


def sprung_mass(natural_hz: float, damping: float, axes: Sequence[float]) -> Modes:
    """Its displacement from a base whose acceleration on x, y, z drives it by `axes`."""
    omega = 2 * np.pi * natural_hz
    a = np.array([[0, 1], [-(omega**2), -2 * damping * omega]])
    return Modes.of(a, np.array([np.zeros(3), -np.array(axes)]), np.array([[1.0, 0.0]]))


class Stepper:
    """Runs `Modes` on the grid and keeps their state. A block costs one cumulative sum."""

    def __init__(self, modes: Modes) -> None:
        self._decay = np.exp(np.outer(np.arange(1, _BLOCK + 1), modes.poles / GRID_HZ))
        self._growth = 1 / self._decay
        self._into = modes.into * (self._decay[0] - 1) / modes.poles
        self._out = modes.out
        self._state = np.zeros(len(modes.poles), dtype=complex)
        self._last_input = np.zeros((1, len(modes.into)))

    def __call__(self, inputs: FloatArray) -> FloatArray:
        outputs = np.zeros((len(inputs), self._out.shape[1]))
        joined = np.concatenate([self._last_input, inputs])
        self._last_input = joined[-1:]
        if not joined.any() and np.abs(self._state).max() < 1e-14:
            return outputs
        means = 0.5 * (joined[1:] + joined[:-1])  # over each step, so the grid adds no lag
        for first in range(0, len(inputs), _BLOCK):
            pushes = means[first : first + _BLOCK] @ self._into
            count = len(pushes)
            sums = np.cumsum(pushes * self._growth[:count], axis=0)
            states = (sums + self._state) * self._decay[:count]
            self._state = states[-1]
            outputs[first : first + count] = (states @ self._out).real
        return outputs
