"""Variational mode decomposition (Dragomiretskiy and Zosso, 2014), without dual ascent.

Two facts make it fast. The mirrored signal's spectrum is a cosine transform, so everything is
real. And each mode is that spectrum times a gain that is smooth in frequency, so the iteration
can run on the gains over a coarse grid, at a cost that does not grow with the signal's length.
"""

import numpy as np
from scipy import fft

from dsp.signals import FloatArray

_NODES_PER_WIDTH = 24  # a mode is about 1 / sqrt(alpha) cycles per sample wide


def vmd(
    signals: FloatArray,
    modes: int,
    alpha: float = 2000.0,
    *,
    start: FloatArray | None = None,
    tolerance: float = 1e-10,
    iterations: int = 500,
) -> tuple[FloatArray, FloatArray]:
    """Split (..., samples) into modes (..., modes, samples) and their centres (..., modes).

    Centres are in cycles per sample, and begin at `start` or evenly spread. Iteration ends when
    the modes change by less than `tolerance` of the signal's energy.
    """
    *batch, samples = signals.shape
    spectra = fft.dct(signals.reshape(-1, samples), norm="ortho")
    nodes = min(samples, int(0.5 * _NODES_PER_WIDTH * np.sqrt(alpha)) + 16)
    position = np.linspace(0, nodes - 1, samples)
    below = np.minimum(position.astype(np.int64), max(nodes - 2, 0))
    above, share = np.minimum(below + 1, nodes - 1), position - below

    power = spectra**2
    power[:, 0] *= 2  # the orthonormal transform halves the power at zero frequency
    pooled = np.array(
        [
            np.bincount(below, p * (1 - share), nodes) + np.bincount(above, p * share, nodes)
            for p in power
        ]
    )
    pooled /= np.maximum(pooled.sum(axis=1, keepdims=True), 1e-300)
    grid = np.linspace(0, 0.5 * (samples - 1) / samples, nodes)
    first = np.arange(modes) * 0.5 / modes if start is None else start
    gains, centres = _iterate(pooled, grid, first, alpha, tolerance, iterations)

    result = np.empty((len(spectra), modes, samples))
    for mode, gain in enumerate(gains):
        fine = gain[:, below] * (1 - share) + gain[:, above] * share
        result[:, mode] = fft.idct(fine * spectra, norm="ortho")
    return result.reshape(*batch, modes, samples), centres.T.reshape(*batch, modes)


def _iterate(
    power: FloatArray,
    grid: FloatArray,
    start: FloatArray,
    alpha: float,
    tolerance: float,
    iterations: int,
) -> tuple[FloatArray, FloatArray]:
    """The gains (modes, signals, nodes) and centres (modes, signals), updated mode by mode."""
    gains = np.zeros((len(start), *power.shape))
    centres = np.repeat(np.asarray(start, dtype=np.float64)[:, None], len(power), axis=1)
    unclaimed = np.ones(power.shape)
    for _ in range(iterations):
        before = gains.copy()
        # A mode's filter depends only on its own centre, so all of them can be made at once.
        filters = 1 / (1 + alpha * (grid - centres[:, :, None]) ** 2)
        for gain, wiener in zip(gains, filters, strict=True):
            unclaimed += gain
            np.multiply(unclaimed, wiener, out=gain)
            unclaimed -= gain
        weights = gains * gains * power
        energy = weights.sum(axis=2)
        np.divide(weights @ grid, energy, out=centres, where=energy > 0)
        before -= gains
        if np.einsum("msn,msn,sn->s", before, before, power).max() < tolerance:
            break
    return gains, centres
