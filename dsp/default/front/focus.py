"""Separates single scatterers from the mixture in a body's range bins and receivers.

One scatterer draws a circle; several together draw loops whose phase is no longer their motion.
So the cells are weighted to draw as good a circle as they can: the constant-modulus algorithm.
"""

from __future__ import annotations

import numpy as np

from dsp.filters import TINY, Samples
from dsp.signals import FloatArray

_MAX_SCATTERERS, _MAX_DIMENSIONS = 3, 24
_FRAMES_PER_DIMENSION = 40  # with fewer, noise could be bent into a circle
_ITERATIONS, _RIDGE = 15, 1e-5
_MAX_SPREAD = 0.25
_MAX_PHASOR = 0.75  # length of the mean unit phasor; a short arc would shrink to a point


def scatterers(cells: Samples, first: Samples, weights: FloatArray) -> list[Samples]:
    """Separate single scatterers by the constant-modulus algorithm.

    Args:
        cells: (frames, cells) of the body's range bins and channels.
        first: The echo that initialises the first scatterer.
        weights: How much each frame counts.

    Returns:
        One echo per scatterer, close to the unit circle. There may be none.
    """
    count = min(_MAX_DIMENSIONS, cells.shape[1], len(cells) // _FRAMES_PER_DIMENSION)
    if count < 2:
        return []
    share = (weights / weights.sum()).astype(np.float32)
    cells = cells - share @ cells
    sizes, axes = np.linalg.eigh((cells.conj().T * share) @ cells)
    sizes, axes = sizes[-count:], axes[:, -count:]
    basis = cells @ (axes / np.sqrt(sizes + _RIDGE * sizes[-1] + TINY))
    project = basis.conj().T * share
    found, residual, echo = [], basis * np.sqrt(np.abs(sizes)), first.astype(np.complex64)
    for _ in range(min(_MAX_SCATTERERS, count - 1)):
        for _ in range(_ITERATIONS):
            circle = echo / (np.abs(echo) + np.float32(TINY))
            centre = share @ circle
            echo = basis @ (project @ circle) + centre
        if abs(centre) > _MAX_PHASOR or share @ (np.abs(echo) - 1) ** 2 > _MAX_SPREAD**2:
            break
        found.append(echo.astype(complex))
        moving = (echo - centre) / np.sqrt(share @ np.abs(echo - centre) ** 2)
        residual = residual - np.outer(moving, (moving.conj() * share) @ residual)
        echo = residual @ np.linalg.eigh((residual.conj().T * share) @ residual)[1][:, -1]
    return found
