"""Version 1: what moves slowly, above a threshold for each range."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dsp.cabin.child_presence.windows import MotionScan, Threshold, windows
from dsp.cabin.geometry import group_means
from dsp.signals import ComplexArray, FloatArray, RadarSignal

_MAX_SCAN_S = 24.0
_SLOW_HZ = 4.0  # frames are averaged down to no less than this
_BAND_HZ, _WIDTH_HZ = (0.15, 1.25), 0.25
_SIGMAS = 4.0
_CLUTTER_LEFT_S = 2e-6  # -57 dB/Hz of a static echo; a real X4's empty room leaves -62
_MAX_MOVERS, _COMPONENTS = 3, 4
_CLEARANCE_BINS = 3
# Residual multipath of a mover is faint, near the noise, and a small part of the original power.
_MIN_POWER_SHARE, _LATER_SIGMAS, _MIN_LEFT = 3e-3, 8.0, 0.3


@dataclass(frozen=True)
class Mover:
    """The echo of one moving target over one scan."""

    components: ComplexArray  # (frames, a few), strongest first
    rate_hz: float
    range_m: float  # NaN where the recording does not say
    sigmas: float  # how far it stands above the noise
    multipath: float  # power that moves in step with it at other ranges, against its own
    lost: float  # share of frames that were lost or disturbed


def motion_scans(
    radar: RadarSignal, calibrated: Threshold | None = None
) -> Iterator[MotionScan[Mover]]:
    """Scan each of the radar's `windows` for slow motion above `calibrated` and the noise."""
    for window in windows(radar, _MAX_SCAN_S, calibrated):
        clutter = (np.abs(window.clutter) ** 2).sum(axis=1).astype(np.float64)
        min_power = np.maximum(
            _CLUTTER_LEFT_S * _with_neighbours(clutter), calibrated.power if calibrated else 0
        )
        # Second differences leave the noise, six times over, and little of anything slow.
        roughness = np.sum(np.abs(np.diff(window.frames, 2, axis=0)) ** 2, axis=2) / 6
        noise = _with_neighbours(roughness.mean(axis=0)) / window.rate_hz / (1 - window.lost)
        search = _Search(window.frames, window.rate_hz, noise, min_power)
        movers = tuple(search.movers(window.ranges_m, window.lost))
        yield MotionScan(window.end_s, window.ranges_m, search.power, search.threshold, movers)


def _with_neighbours(by_bin: FloatArray) -> FloatArray:
    return np.asarray(np.convolve(by_bin, np.ones(3))[1:-1])


def _trend(count: int) -> ComplexArray:
    """Orthonormal columns for the static clutter and its drift."""
    return np.linalg.qr(np.vander(np.linspace(-1, 1, count), 2))[0].astype(np.complex64)


def _without(basis: ComplexArray, values: ComplexArray) -> ComplexArray:
    return np.asarray(values - basis @ (basis.conj().T @ values))


class _Search:
    """Takes the strongest mover, removes what moves in step with it everywhere, and goes on."""

    def __init__(
        self, frames: ComplexArray, rate_hz: float, noise: FloatArray, min_power: FloatArray
    ) -> None:
        self._frames, self._rate_hz, self._noise = frames, rate_hz, noise + 1e-30
        self._group = int(rate_hz / _SLOW_HZ)
        slow = group_means(frames, self._group)
        count, slow_hz = len(slow), rate_hz / self._group
        self._slow = _without(_trend(count), slow.reshape(count, -1))
        self._width = max(1, round(_WIDTH_HZ * count / slow_hz))
        lines_hz = np.fft.rfftfreq(count, 1 / slow_hz)
        lines = np.flatnonzero((lines_hz >= _BAND_HZ[0]) & (lines_hz <= _BAND_HZ[1]))
        taper = np.sin(np.pi * (np.arange(count) + 0.5) / count)
        waves = np.exp(-2j * np.pi * np.outer(np.r_[lines, -lines], np.arange(count)) / count)
        self._waves = (waves * taper / np.sqrt(slow_hz * taper @ taper)).astype(np.complex64)
        # The noise in a cell of three bins averages over about this many independent values.
        self._scatter = (1.5 * self._width * frames.shape[2] * min(2, frames.shape[1])) ** -0.5
        self.power = self._power(self._slow)
        self.threshold = np.maximum(self._above_noise(_SIGMAS), min_power)

    def _above_noise(self, sigmas: float) -> FloatArray:
        """Noise power is a gamma variate, whose cube root is nearly normal."""
        return np.asarray(self._noise * (1 + sigmas * self._scatter / 3) ** 3)

    def _power(self, slow: ComplexArray) -> FloatArray:
        """By bin: the density in the fullest stretch of the breathing band."""
        spectra = (self._waves @ slow).reshape(2, -1, *self._frames.shape[1:])
        density = np.sum(spectra.real**2 + spectra.imag**2, axis=(0, 3), dtype=np.float64) / 2
        stretches = np.lib.stride_tricks.sliding_window_view(density, self._width, axis=0)
        cells = np.pad(stretches.mean(axis=2), ((0, 0), (1, 1)))
        return np.asarray((cells[:, :-2] + cells[:, 1:-1] + cells[:, 2:]).max(axis=0))

    def movers(self, ranges_m: FloatArray, lost: float) -> Iterator[Mover]:
        count, bins, channels = self._frames.shape
        slow, power, needed = self._slow, self.power, self.threshold.copy()
        explained = _trend(count)
        for _ in range(_MAX_MOVERS):
            if not (power > needed).any():
                return
            best = int(np.argmax(power * (power > needed)))
            cell = slice(max(0, best - 1) * channels, (best + 2) * channels)
            _, vectors = np.linalg.eigh(slow[:, cell].conj().T @ slow[:, cell])
            strongest = vectors[:, ::-1][:, :_COMPONENTS]
            components = _without(explained, self._frames.reshape(count, -1)[:, cell] @ strongest)
            basis = np.linalg.qr(slow[:, cell] @ strongest)[0]
            in_step = np.sum(np.abs(basis[:, 0].conj() @ slow).reshape(bins, -1) ** 2, axis=1)
            near = np.abs(np.arange(bins) - best) <= _CLEARANCE_BINS
            by_chance = self._noise / 3 * self._rate_hz / self._group
            multipath = np.sum((in_step - by_chance)[~near]) / in_step[near].sum()
            sigmas = 3 * (np.cbrt(power[best] / self._noise[best]) - 1) / self._scatter
            yield Mover(
                components,
                self._rate_hz,
                ranges_m[best],
                sigmas,
                multipath,
                lost,
            )
            needed = np.max([needed, self._above_noise(_LATER_SIGMAS), _MIN_LEFT * self.power], 0)
            needed = np.where(near, np.inf, np.maximum(needed, _MIN_POWER_SHARE * power[best]))
            explained = np.hstack([explained, np.linalg.qr(components)[0]])
            slow = _without(basis, slow)
            power = self._power(slow)
