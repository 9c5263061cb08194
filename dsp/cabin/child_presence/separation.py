"""Spatial filters that separate slow motion from what else a radar sees.

A wide swing or a slosh also moves its echo quickly, and a sleeping child hardly does. So the fast
part of the spectrum shows which combinations of bins and channels hold such a thing, ghosts and
all, and those can be turned down without losing a child beside it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dsp.signals import ComplexArray, FloatArray

_BEAM_STEP = 1.2  # in sines of the angle, times the array's width in half wavelengths
_MAX_BEAMS_ACROSS = 24
_MAX_DIRECTIONS = 24  # a bag has about ten echoes and ghosts
_OVER_NOISE_EDGE = 1.5
_CLUTTER_LEFT_S = 5e-7  # -63 dB/Hz of a static echo; a real X4's empty room leaves -62


def beams_of(antennas: FloatArray | None, channels: int) -> ComplexArray:
    """Return (channels, beams): unit weights that cover every direction.

    Args:
        antennas: (channels, 2) in half wavelengths. None takes the channels to form a row.
        channels: How many there are.
    """
    if antennas is None:
        antennas = np.column_stack([np.arange(channels), np.zeros(channels)]).astype(np.float64)
    widths = np.ptp(antennas, axis=0)
    counts = np.where(widths > 0, np.ceil(2 * (widths + 1) / _BEAM_STEP), 1)
    axes = [(2 * np.arange(n) + 1) / n - 1 for n in np.minimum(counts, _MAX_BEAMS_ACROSS)]
    sines = np.stack(np.meshgrid(*axes)).reshape(2, -1)
    sines = sines[:, np.hypot(*sines) <= 1]
    return np.asarray(np.exp(1j * np.pi * antennas @ sines) / np.sqrt(channels), np.complex64)


@dataclass(frozen=True)
class ClutterFilter:
    """Turns down each bin's static echo, until what drifts of it is no stronger than the noise."""

    removed: ComplexArray  # (bins, channels): the static echo, scaled by how much of it goes

    @classmethod
    def fit(cls, clutter: ComplexArray, noise: FloatArray) -> ClutterFilter:
        """Take the static echoes as (bins, channels), and the density of each bin's noise."""
        power = np.sum(np.abs(clutter) ** 2, axis=1, dtype=np.float64)
        gain = np.sqrt(noise / (noise + _CLUTTER_LEFT_S * power))
        return cls((clutter * np.sqrt((1 - gain) / (power + 1e-60))[:, None]).astype(np.complex64))

    def __call__(self, values: ComplexArray) -> ComplexArray:
        """Filter (any, bins, channels)."""
        along = np.einsum("tbc,bc->tb", values, self.removed.conj())
        return np.asarray(values - along[:, :, None] * self.removed)


@dataclass(frozen=True)
class FastMotionFilter:
    """Turns down each direction in which there is fast motion, until that equals the noise."""

    directions: ComplexArray  # (directions, bins x channels), orthonormal
    gains: FloatArray

    @classmethod
    def fit(cls, fast: ComplexArray, noise: float) -> FastMotionFilter:
        """Find the strongest directions by a randomised SVD (Halko et al., 2011).

        Args:
            fast: (spectral lines, bins, channels) above the breathing band.
            noise: The mean power of the noise in one of its values.
        """
        lines = fast.reshape(len(fast), -1) / np.float32(np.sqrt(noise * len(fast)))
        count = min(_MAX_DIRECTIONS, len(lines) // 2, lines.shape[1])
        start = np.random.default_rng(0).standard_normal((count, len(lines)), np.float32)
        basis = np.linalg.qr(lines @ (start @ lines).conj().T)[0]
        reduced = (basis.conj().T @ lines).astype(np.complex128)
        powers, mixes = np.linalg.eigh(reduced @ reduced.conj().T)
        # Noise alone gives eigenvalues up to the edge of the Marchenko-Pastur law.
        edge = _OVER_NOISE_EDGE * (1 + np.sqrt(lines.shape[1] / len(lines))) ** 2
        kept = powers > edge
        directions = (mixes[:, kept] / np.sqrt(powers[kept])).conj().T @ reduced
        return cls(directions.astype(np.complex64), (1 + powers[kept] - edge) ** -0.5)

    def __call__(self, values: ComplexArray) -> ComplexArray:
        """Filter (any, bins, channels)."""
        flat = values.reshape(len(values), -1)
        removed = (flat @ self.directions.conj().T) * (1 - self.gains).astype(np.float32)
        return np.asarray((flat - removed @ self.directions).reshape(values.shape))
