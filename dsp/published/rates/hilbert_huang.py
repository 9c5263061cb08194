"""Empirical mode decomposition, and the rate of its strongest mode (Delft 7.1)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import interpolate, signal

from dsp.published.base import BandStep, Motion, Rates, setting
from dsp.published.rates.spectral import MIN_SAMPLES
from dsp.signals import FloatArray, Span


def _upper_envelope(values: FloatArray) -> FloatArray | None:
    """A spline through the maxima, mirrored at both ends so that it does not swing there."""
    peaks = signal.find_peaks(values)[0]
    if len(peaks) < 2:
        return None
    before, after = peaks[1::-1], peaks[:-3:-1]
    knots = np.r_[-before, peaks, 2 * (len(values) - 1) - after]
    spline = interpolate.CubicSpline(knots, values[np.r_[before, peaks, after]])
    return np.asarray(spline(np.arange(len(values))))


def emd(values: FloatArray, max_modes: int = 10, sifts: int = 10) -> FloatArray:
    """The intrinsic mode functions, fastest first, and last the residue. They sum to `values`."""
    modes = []
    residue = values
    for _ in range(max_modes):
        mode = residue
        for _ in range(sifts):
            upper, lower = _upper_envelope(mode), _upper_envelope(-mode)
            if upper is None or lower is None:
                break
            mode = mode - (upper - lower) / 2
        if mode is residue:
            break
        modes.append(mode)
        residue = residue - mode
    return np.array([*modes, residue])


@dataclass(frozen=True)
class HilbertHuang(BandStep):
    """The mean instantaneous frequency of the strongest mode that lies in the band."""

    sifts: int = setting(10, 1, 100)

    def __call__(self, motion: Motion, windows: Sequence[Span]) -> Rates:
        bpm = np.full((len(windows), motion.values.shape[1]), np.nan)
        for track, values in enumerate(motion.values.T):
            modes = emd(values, sifts=self.sifts)[:-1]
            if not len(modes):
                continue
            analytic = signal.hilbert(modes).T
            phases = motion.with_values(np.unwrap(np.angle(analytic), axis=0))
            powers = motion.with_values(np.abs(analytic) ** 2)
            for row, window in zip(bpm, windows, strict=True):
                if len(phase := phases.during(window)) < MIN_SAMPLES:
                    continue
                power = powers.during(window)[1:] + 1e-300
                turn = np.average(np.diff(phase, axis=0), axis=0, weights=power)
                hz = turn * motion.rate_hz / (2 * np.pi)
                strength = power.sum(axis=0) * ((hz >= self.low_hz) & (hz <= self.high_hz))
                if strength.any():
                    row[track] = 60 * hz[strength.argmax()]
        return Rates(bpm)
