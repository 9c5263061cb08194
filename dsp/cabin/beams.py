"""Beamforming: delay-and-sum, MVDR (Capon) and MUSIC, after Gharamohammadi (2024), 4.3.

A direction is a pair of sines: across (positive to the radar's right) and up.
"""

from __future__ import annotations

from typing import Literal

import numpy as np

from dsp.signals import ComplexArray, FloatArray

Beamformer = Literal["das", "mvdr", "music"]

_LOADING = 3e-4  # of the mean channel power: allows for channels that are not quite calibrated
BODY_LOADING = 0.1  # a body is wider than a point
_BODY_SINES = 0.35
_SIGNAL_SHARE = 0.03  # MUSIC counts an eigenvalue as a source down to this share of the largest
_AZIMUTHS_DEG = np.arange(-80, 80.01, 0.25)


def steering(antennas: FloatArray, directions: FloatArray) -> ComplexArray:
    """(directions, channels), for antennas placed in half wavelengths."""
    return np.asarray(np.exp(1j * np.pi * directions @ antennas.T), np.complex64)


def covariance(snapshots: ComplexArray) -> ComplexArray:
    """From (snapshots, ..., channels) to (..., channels, channels)."""
    by_channel = np.moveaxis(snapshots, 0, -1)
    return np.asarray(by_channel @ by_channel.conj().swapaxes(-1, -2) / len(snapshots))


def loaded(covariances: ComplexArray, share: float) -> np.ndarray:
    """With a share of the mean power added to the diagonal, in double precision."""
    channels = covariances.shape[-1]
    power = np.einsum("...ii->...", covariances).real.astype(np.float64) / channels
    return np.asarray(covariances + (share * power + 1e-30)[..., None, None] * np.eye(channels))


class BeamScanner:
    """Spatial spectra over fixed directions.

    Each a^H M a is linear in M, so all range bins and directions take one real matrix product.
    """

    def __init__(
        self, antennas: FloatArray, directions: FloatArray, loading: float = _LOADING
    ) -> None:
        self._loading = loading
        vectors = steering(antennas, directions)
        self._rows, self._columns = np.triu_indices(len(antennas))
        pairs = vectors[:, self._rows] * vectors[:, self._columns].conj()
        pairs *= np.where(self._rows == self._columns, 1, 2).astype(np.float32)
        self._pairs = np.ascontiguousarray(pairs).view(np.float32).T

    def spectrum(
        self, covariances: ComplexArray, method: Beamformer = "mvdr", sources: int | None = None
    ) -> FloatArray:
        """(..., directions): power, or for MUSIC a pseudo-spectrum that has no unit."""
        channels = covariances.shape[-1]
        if method == "das":
            return np.asarray(self._quadratic(covariances) / channels**2)
        if method == "mvdr":
            return 1 / self._quadratic(np.linalg.inv(loaded(covariances, self._loading)))
        values, vectors = np.linalg.eigh(covariances)
        if sources is None:
            is_noise = values < _SIGNAL_SHARE * values[..., -1:]
            is_noise[..., 0] = True
        else:
            is_noise = np.arange(channels) < max(1, channels - sources)
        noise = vectors * is_noise[..., None, :]
        return np.asarray(channels / self._quadratic(noise @ noise.conj().swapaxes(-1, -2)))

    def _quadratic(self, matrices: np.ndarray) -> FloatArray:
        upper = np.ascontiguousarray(matrices[..., self._rows, self._columns], np.complex64)
        return np.asarray(np.maximum(upper.view(np.float32) @ self._pairs, 1e-36))


def beam_weights(
    covariances: ComplexArray, antennas: FloatArray, direction: FloatArray, method: Beamformer
) -> ComplexArray:
    """Weights w, (bins, channels), whose w^H x passes `direction` with unit gain.

    MUSIC finds angles but forms no beam, so it takes MVDR's. A body's parts move together, and
    plain MVDR would cancel one with another; so the covariance is rebuilt from the Capon
    spectrum well to either side of the beam.
    """
    vector = steering(antennas, direction[None])[0]
    weights = np.broadcast_to(vector, covariances.shape[:-1])
    if method != "das":
        sines = np.arange(-1, 1.01, 0.05)
        aside = sines[np.abs(sines - direction[0]) > _BODY_SINES]
        others = np.stack(np.meshgrid(aside, sines[::4]), axis=-1).reshape(-1, 2)
        power = BeamScanner(antennas, others).spectrum(covariances)
        vectors = steering(antennas, others)
        rebuilt = (vectors.T * power[:, None]) @ vectors.conj()
        weights = np.linalg.solve(loaded(rebuilt, BODY_LOADING), weights[..., None])[..., 0]
    gain = np.sum(vector.conj() * weights, axis=-1, keepdims=True)
    return np.asarray(weights / gain, np.complex64)


def find_azimuths_deg(
    snapshots: ComplexArray, antennas: FloatArray, count: int = 1, method: Beamformer = "mvdr"
) -> FloatArray:
    """Up to `count` azimuths, rising, from (snapshots, channels) of one range bin.

    Uses the array's longest row. Fixed reflectors are coherent, which blinds MVDR and MUSIC, so
    an evenly spaced row is smoothed: averaged over shorter rows, forwards and backwards.
    """
    heights, sizes = np.unique(antennas[:, 1], return_counts=True)
    row = np.flatnonzero(antennas[:, 1] == heights[sizes.argmax()])
    row = row[np.argsort(antennas[row, 0])]
    matrix, places = covariance(snapshots[:, row]), antennas[row]
    if method != "das" and count > 1 and len(row) > 2 and np.ptp(np.diff(places[:, 0])) < 1e-6:
        size = max(len(row) - count, min(count + 1, len(row)))
        parts = [matrix[i : i + size, i : i + size] for i in range(len(row) - size + 1)]
        matrix, places = np.mean(parts, axis=0), places[:size]
        matrix = matrix + matrix[::-1, ::-1].conj()
    directions = np.outer(np.sin(np.radians(_AZIMUTHS_DEG)), [1, 0])
    power = BeamScanner(places, directions).spectrum(matrix, method, count)
    peaks = 1 + np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]))
    return np.sort(_AZIMUTHS_DEG[peaks[np.argsort(-power[peaks])[:count]]])
